// The only code that differs between instruction sets.
#pragma once

#include <cstdint>
#include <cstring>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define RCPSP_INLINE inline __attribute__((always_inline))

namespace rcpsp {

#if defined(__AVX512BW__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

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

// A 16-bit number per lane. A comparison gives -1 where it holds, else 0.
using Shorts = Vector<int16_t>;

RCPSP_INLINE Shorts splat(int value) { return Shorts{} + static_cast<int16_t>(value); }
RCPSP_INLINE Shorts larger(Shorts a, Shorts b) { return a > b ? a : b; }

// The first lane in which a comparison holds, or -1.
RCPSP_INLINE int first_lane(Shorts holds) {
#if defined(__AVX512BW__)
  const uint32_t bits = _mm512_movepi16_mask((__m512i)holds);
  return bits ? __builtin_ctz(bits) : -1;
#elif defined(__AVX2__)
  const uint32_t bits = _mm256_movemask_epi8((__m256i)holds);
  return bits ? __builtin_ctz(bits) / 2 : -1;
#else
  const auto halves = (Vector<uint64_t>)holds;
  return halves[0] ? __builtin_ctzll(halves[0]) / 16 : halves[1] ? 4 + __builtin_ctzll(halves[1]) / 16 : -1;
#endif
}

RCPSP_INLINE bool any_less(Shorts a, Shorts b) {
#if defined(__AVX512BW__)
  return _mm512_cmplt_epi16_mask((__m512i)a, (__m512i)b);
#else
  return first_lane(a < b) >= 0;
#endif
}

// Of lanes that are not negative.
RCPSP_INLINE int least(Shorts values) {
#if defined(__AVX2__)
  __m256i halves[kVectorBytes / 32];
  std::memcpy(halves, &values, sizeof values);
  const __m256i half = _mm256_min_epu16(halves[0], halves[kVectorBytes / 32 - 1]);
  const __m128i quarter = _mm_min_epu16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
  return _mm_cvtsi128_si32(_mm_minpos_epu16(quarter)) & 0xffff;
#else
  int16_t lowest = values[0];
  for (int lane = 0; lane < kVectorBytes / 2; ++lane) lowest = values[lane] < lowest ? values[lane] : lowest;
  return lowest;
#endif
}

// `end`, raised to `to` in the lanes where `word` has one of `flags` and `period` is before `end`.
RCPSP_INLINE Shorts raised_where(Shorts word, Shorts flags, Shorts period, Shorts end, Shorts to) {
#if defined(__AVX512BW__)
  const __mmask32 flagged = _mm512_test_epi16_mask((__m512i)word, (__m512i)flags);
  const __mmask32 where = _mm512_mask_cmplt_epi16_mask(flagged, (__m512i)period, (__m512i)end);
  return (Shorts)_mm512_mask_max_epi16((__m512i)end, where, (__m512i)end, (__m512i)to);
#else
  return (((word & flags) != 0) & (period < end)) ? larger(end, to) : end;
#endif
}

// `value`, plus `addend` in the lanes where a < b.
RCPSP_INLINE Shorts added_where_less(Shorts a, Shorts b, Shorts value, Shorts addend) {
#if defined(__AVX512BW__)
  const __mmask32 where = _mm512_cmplt_epi16_mask((__m512i)a, (__m512i)b);
  return (Shorts)_mm512_mask_add_epi16((__m512i)value, where, (__m512i)value, (__m512i)addend);
#else
  return (Shorts)((Vector<uint16_t>)value + (Vector<uint16_t>)(addend & (a < b)));
#endif
}

// Adds lane by lane, wrapping.
RCPSP_INLINE Shorts packed_sum(Shorts a, Shorts b) { return (Shorts)((Vector<uint16_t>)a + (Vector<uint16_t>)b); }

// These two keep the compiler from moving single lanes in and out of vector registers, which is
// slower than going through memory.
RCPSP_INLINE void in_memory(const void* data) { asm("" : : "r"(data) : "memory"); }
RCPSP_INLINE uint32_t scalar(uint32_t value) {
  asm("" : "+r"(value));
  return value;
}

// table[index[lane]] for each lane. The table's length is a multiple of 64.
RCPSP_INLINE Shorts lookup(const uint16_t* table, [[maybe_unused]] int length, const uint16_t* index) {
#if defined(__AVX512BW__)
  if (length <= 512) {
    const __m512i at = _mm512_loadu_si512(index);
    const auto from = [&](int first) {
      return _mm512_permutex2var_epi16(_mm512_loadu_si512(table + first), at, _mm512_loadu_si512(table + first + 32));
    };
    __m512i found = from(0);
    for (int first = 64; first < length; first += 64)
      found = _mm512_mask_mov_epi16(found, _mm512_cmpge_epu16_mask(at, _mm512_set1_epi16(first)), from(first));
    return (Shorts)found;
  }
#endif
  uint16_t found[kVectorBytes / 2];
#pragma GCC unroll 32
  for (int lane = 0; lane < kVectorBytes / 2; ++lane) found[lane] = table[index[lane]];
  return load<Shorts>(found);
}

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
    for (int part = 0; part < kParts; ++part) fits_[part] &= (Bytes)(load<Bytes>(used + part * kVectorBytes) <= limits);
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
