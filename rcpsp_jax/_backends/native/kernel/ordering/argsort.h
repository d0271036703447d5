// The stable ascending order of 32-bit keys, in a time that does not depend on their values.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "support/batched.h"
#include "support/simd.h"
#include "support/tasks.h"

namespace rcpsp {

class Argsort {
 public:
  // Equal keys are ordered by `tie_keys` if those are not null, and then by index.
  void operator()(const uint32_t* keys, const uint32_t* tie_keys, int size, int32_t* order) {
    size <= kMostCounted ? by_counting(keys, size, order) : by_digits(keys, size, order);
    if (!tie_keys) return;
    const auto is_tie = [&](int a, int b) { return keys[a] == keys[b]; };
    for (int32_t *run = order, *end = order + size; (run = std::adjacent_find(run, end, is_tie)) != end;) {
      int32_t* const past = std::find_if_not(run, end, [&](int a) { return is_tie(a, *run); });
      std::sort(run, past, [&](int a, int b) { return std::pair(tie_keys[a], a) < std::pair(tie_keys[b], b); });
      run = past;
    }
  }

 private:
  using Ints = Vector<int32_t>;
  static constexpr int kMostCounted = 20 * kWordLanes, kVectors = 4, kAtOnce = kVectors * kWordLanes;

  // A key's place is the count of smaller ones. That is quadratic, but has no branch and fills the SIMD lanes.
  static void by_counting(const uint32_t* keys, int size, int32_t* order) {
    alignas(kVectorBytes) int32_t signed_keys[kMostCounted], smaller[kMostCounted], equal[kMostCounted];
    const int padded = (size + kAtOnce - 1) / kAtOnce * kAtOnce;
    for (int a = 0; a < size; ++a) signed_keys[a] = keys[a] ^ 0x80000000;
    std::fill(signed_keys + size, signed_keys + padded, 0);
    for (int first = 0; first < size; first += kAtOnce) {
      Ints own[kVectors], counts[kVectors]{};
#pragma GCC unroll 4
      for (int at = 0; at < kVectors; ++at) own[at] = load<Ints>(signed_keys + first + at * kWordLanes);
      for (int other = 0; other < size; ++other)
#pragma GCC unroll 4
        for (int at = 0; at < kVectors; ++at) counts[at] -= own[at] > signed_keys[other];
#pragma GCC unroll 4
      for (int at = 0; at < kVectors; ++at) store(smaller + first + at * kWordLanes, counts[at]);
    }
    std::fill_n(equal, size, 0);
    for (int a = 0; a < size; ++a) order[smaller[a] + equal[smaller[a]]++] = a;
  }

  // A radix sort, from the lowest byte.
  void by_digits(const uint32_t* keys, int size, int32_t* order) {
    constexpr int kDigits = 4, kValues = 256;
    uint32_t places[kDigits][kValues]{};
    const auto digit_of = [&](int a, int digit) { return uint8_t(keys[a] >> (8 * digit)); };
    for (int a = 0; a < size; ++a)
      for (int digit = 0; digit < kDigits; ++digit) ++places[digit][digit_of(a, digit)];
    other_.resize(size);
    int32_t *from = order, *to = other_.data();
    std::iota(from, from + size, 0);
    for (int digit = 0; digit < kDigits; ++digit, std::swap(from, to)) {
      std::exclusive_scan(places[digit], places[digit] + kValues, places[digit], 0u);
      for (int at = 0; at < size; ++at) to[places[digit][digit_of(from[at], digit)]++] = from[at];
    }
  }

  std::vector<int32_t> other_;
};

// `tie_keys` may be the keys themselves, to say that there are none.
inline void argsort_batch(int64_t count, int size, const Batched<uint32_t>& keys, const Batched<uint32_t>& tie_keys,
                          int32_t* orders) {
  share_tasks(count, lists_per_block(size), [&](Tasks& tasks) {
    Argsort sort;
    for (int64_t item; (item = tasks.take()) >= 0;)
      sort(keys[item], tie_keys[item] == keys[item] ? nullptr : tie_keys[item], size, orders + item * size);
  });
}

}  // namespace rcpsp
