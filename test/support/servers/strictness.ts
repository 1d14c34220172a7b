/** In CI every server and the Python peer are required. Elsewhere, suites that lack one are skipped. */
export const everythingRequired: boolean = process.env.CI === "true";
