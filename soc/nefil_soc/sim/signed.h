// Verilator's signed helpers, restated as shifts. Compilers fold these across a chain of sign
// extensions, which they cannot do with the originals, and the datapath is mostly such chains.
#include "verilated.h"

#define NEFIL_WIDEN(bits, value) \
    (static_cast<int64_t>(static_cast<uint64_t>(value) << (64 - (bits))) >> (64 - (bits)))

#define VL_EXTENDS_II(out, bits, value) static_cast<IData>(NEFIL_WIDEN(bits, value))
#define VL_EXTENDS_QI(out, bits, value) static_cast<QData>(NEFIL_WIDEN(bits, value))
#define VL_EXTENDS_QQ(out, bits, value) static_cast<QData>(NEFIL_WIDEN(bits, value))
// The low bits of a product do not depend on the signs, and Verilator masks off the others.
#define VL_MULS_QQQ(bits, a, b) (static_cast<QData>(a) * static_cast<QData>(b))
#define VL_MULS_III(bits, a, b) (static_cast<IData>(a) * static_cast<IData>(b))
