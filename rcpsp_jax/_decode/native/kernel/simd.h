// The only code that differs between instruction sets.
#pragma once

#include <cstdint>
#include <cstring>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define RCPSP_INLINE inline __attribute__((always_inline))
#define RCPSP_RARELY(condition) __builtin_expect(!!(condition), 0)

namespace rcpsp {

#if defined(__AVX512BW__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

// Periods tested at once: one bit each in a 64-bit word.
constexpr int kWindow = 64;

template <class T, int kBytes = kVectorBytes>
struct VectorOf {
  typedef T type __attribute__((vector_size(kBytes)));
};
template <class T, int kBytes = kVectorBytes>
using Vector = typename VectorOf<T, kBytes>::type;

template <class V>
RCPSP_INLINE V load(const void* from) {
  V value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class V>
RCPSP_INLINE void store(void* to, V value) {
  std::memcpy(to, &value, sizeof value);
}

RCPSP_INLINE int first_set_bit(uint64_t bits) { return bits ? __builtin_ctzll(bits) : 64; }

// Collects, resource by resource, the periods of a window in which use is within a limit.
// Limits for byte cells are repeated in all four bytes, which makes the broadcast a plain load.
class WindowTest {
 public:
#if defined(__AVX512BW__)
  RCPSP_INLINE void require(const uint8_t* used, uint32_t limit) {
    fits_ = _mm512_mask_cmpge_epu8_mask(fits_, _mm512_set1_epi32(limit), _mm512_loadu_si512(used));
  }
  RCPSP_INLINE uint64_t fits() const { return fits_; }
#else
  RCPSP_INLINE void require(const uint8_t* used, uint32_t limit) {
    const Bytes limits = (Bytes)(Vector<uint32_t>{} + limit);
    for (int part = 0; part < kParts; ++part)
      fits_[part] &= (Bytes)(load<Bytes>(used + part * kVectorBytes) <= limits);
  }
  RCPSP_INLINE uint64_t fits() const {
    uint64_t bits = 0;
    for (int part = 0; part < kParts; ++part) bits |= top_bits(fits_[part]) << (part * kVectorBytes);
    return bits;
  }
#endif

  RCPSP_INLINE void require(const uint32_t* used, uint32_t limit) {
    uint8_t over[kWindow];
    for (int period = 0; period < kWindow; ++period) over[period] = used[period] > limit;
    require(over, 0);
  }

 private:
#if defined(__AVX512BW__)
  __mmask64 fits_ = ~0ull;
#else
  using Bytes = Vector<uint8_t>;
  static constexpr int kParts = kWindow / kVectorBytes;
#if defined(__AVX2__)
  static RCPSP_INLINE uint64_t top_bits(Bytes bytes) {
    return static_cast<uint32_t>(_mm256_movemask_epi8((__m256i)bytes));
  }
  Bytes fits_[kParts] = {~Bytes{}, ~Bytes{}};
#else
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  static RCPSP_INLINE uint64_t top_bits(Bytes bytes) {
    // Each byte keeps a different bit, and the product adds eight bytes into the top one.
    const Vector<uint64_t> halves = (Vector<uint64_t>)bytes & 0x8040201008040201ull;
    return (halves[0] * 0x0101010101010101ull) >> 56 | (halves[1] * 0x0101010101010101ull) >> 56 << 8;
  }
  Bytes fits_[kParts] = {~Bytes{}, ~Bytes{}, ~Bytes{}, ~Bytes{}};
#endif
#endif
};

}  // namespace rcpsp
