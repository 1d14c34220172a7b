/**
 * Set by a process of ours that ends without running any file twice. It loads schema files as ordinary modules, which
 * share the zod that it has. Elsewhere each load has its own copy of all that it imports, so that it sees every edit.
 */
export const ownProcess = { runsFilesOnce: false };
