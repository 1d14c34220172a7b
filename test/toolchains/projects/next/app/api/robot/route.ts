import { report } from "@/lib/report";

export async function GET() {
  return Response.json(await report());
}
