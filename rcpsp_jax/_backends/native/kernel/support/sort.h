// A stable sort of a list by a key per activity. XLA's own sort costs several decodings.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "support/simd.h"

namespace rcpsp {

class KeySort {
 public:
  // The list must be a permutation.
  void operator()(const int32_t* list, const int32_t* keys, int size, int32_t* sorted) {
    int32_t low = keys[0], high = keys[0];
    for (int a = 0; a < size; ++a) {
      low = std::min(low, keys[a]);
      high = std::max(high, keys[a]);
    }
    const int64_t range = int64_t(high) - low + 1;
    if (range > 32 * int64_t(size)) {
      std::copy_n(list, size, sorted);
      std::stable_sort(sorted, sorted + size, [&](int a, int b) { return keys[a] < keys[b]; });
      return;
    }
    counts_.assign(range + 4, 0);
    uint16_t* counts = counts_.data();
    for (int i = 0; i < size; ++i) ++counts[keys[i] - low + 1];
    // Running sums, four to a multiplication; no sum exceeds `size`, so no field carries.
    constexpr uint64_t kEachField = 0x0001000100010001;
    uint64_t total = 0;
    for (int64_t at = 0; at < range; at += 4) {
      const uint64_t sums = load<uint64_t>(counts + at) * kEachField;
      store(counts + at, sums + total * kEachField);
      total += sums >> 48;
    }
    for (int i = 0; i < size; ++i) sorted[counts[keys[list[i]] - low]++] = list[i];
  }

 private:
  std::vector<uint16_t> counts_;
};

}  // namespace rcpsp
