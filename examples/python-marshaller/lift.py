"""Reads the cloud that main.ts wrote, lifts it by a metre, and writes it back beside the first."""

from dataclasses import dataclass

import numpy as np
from reem import KeyValueStore, RedisInterface
from reem.marshalling import NumpyMarshaller, SpecialDatatypeMarshaller


@dataclass
class Cloud:
    frame: str
    points: np.ndarray


class CloudMarshaller(SpecialDatatypeMarshaller):
    """The twin of cloudShip in cloud.ts: the same label, and the same hash."""

    def get_label(self):
        return "cloud"

    def check_fit(self, value):
        return isinstance(value, Cloud)

    def write(self, key, value, client):
        client.hset(key, mapping={"frame": value.frame, "points": value.points.astype("<f4").tobytes()})

    def read(self, key, client):
        client.hmget(key, "frame", "points")

    def interpret_read(self, responses):
        frame, points = responses[0]
        return Cloud(frame.decode(), np.frombuffer(points, "<f4").reshape(-1, 3))

    def delete(self, key, client):
        client.delete(key)


server = KeyValueStore(RedisInterface("localhost", marshallers=[NumpyMarshaller(), CloudMarshaller()]))

scan = server["examples:scene"].read()["scan"]
print(f"Python read {scan.points.tolist()} in frame {scan.frame}")
server["examples:scene"]["lifted"] = Cloud("base", scan.points + [0, 0, 1])
