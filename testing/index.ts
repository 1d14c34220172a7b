export { delivered } from "./delivered.js";
export { type Server, type ServerOptions, startServer } from "./start-server.js";
