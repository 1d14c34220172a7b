export { ContractError } from "./contract-error.js";
export { type GenerateOptions, type GenerateResult, generate } from "./generate.js";
