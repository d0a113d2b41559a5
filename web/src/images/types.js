// The sample types.

/** Each type's array, its `DataView` method, and the alpha of an opaque pixel. */
export const TYPES = /** @type {const} */ ({
  uint8: { Samples: Uint8Array, getter: "getUint8", integer: true, opaque: 255 },
  uint16: { Samples: Uint16Array, getter: "getUint16", integer: true, opaque: 65535 },
  float32: { Samples: Float32Array, getter: "getFloat32", integer: false, opaque: 1 },
  float64: { Samples: Float64Array, getter: "getFloat64", integer: false, opaque: 1 },
});
