/* Multiplication and division for a CPU that has neither, under the names that the compiler calls. */
#include <stdint.h>

uint64_t __muldi3(uint64_t a, uint64_t b)
{
    uint64_t product = 0;
    for (; b; a <<= 1, b >>= 1)
        if (b & 1)
            product += a;
    return product;
}

uint32_t __mulsi3(uint32_t a, uint32_t b) { return (uint32_t)__muldi3(a, b); }

static uint32_t divide(uint32_t *remainder, uint32_t divisor)
{
    uint32_t quotient = 0, bit = 1;
    for (; divisor < *remainder && bit && !(divisor >> 31); bit <<= 1)
        divisor <<= 1;
    for (; bit; bit >>= 1, divisor >>= 1)
        if (*remainder >= divisor) {
            *remainder -= divisor;
            quotient |= bit;
        }
    return quotient;
}

uint32_t __udivsi3(uint32_t a, uint32_t b) { return divide(&a, b); }

uint32_t __umodsi3(uint32_t a, uint32_t b)
{
    divide(&a, b);
    return a;
}

static uint32_t size_of(int32_t value) { return value < 0 ? -(uint32_t)value : (uint32_t)value; }

int32_t __divsi3(int32_t a, int32_t b)
{
    uint32_t size = __udivsi3(size_of(a), size_of(b));
    return (int32_t)((a ^ b) < 0 ? -size : size);
}

int32_t __modsi3(int32_t a, int32_t b)
{
    uint32_t size = __umodsi3(size_of(a), size_of(b));
    return (int32_t)(a < 0 ? -size : size);
}
