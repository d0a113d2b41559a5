export { decode, info } from "./decode.js";
export { FormatError } from "./errors.js";
export { toImageData } from "./images/display.js";
