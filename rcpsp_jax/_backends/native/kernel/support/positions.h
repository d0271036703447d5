// A set of positions whose lowest is found in a few steps. A summary has a bit for each group of words that
// holds any; up to 4,096 positions, a group is one word.
#pragma once

#include <vector>

#include "support/simd.h"

namespace rcpsp {

class Positions {
 public:
  void reset(int size) {
    for (shift_ = 0; (size >> shift_) >= 64 * 64;) ++shift_;
    words_.assign((((size / 64) >> shift_) + 1) << shift_, 0);
    summary_ = 0;
  }

  bool empty() const { return !summary_; }

  RCPSP_INLINE void add_if(bool wanted, uint32_t position) {
    words_[position / 64] |= uint64_t(wanted) << (position % 64);
    summary_ |= uint64_t(wanted) << ((position / 64) >> shift_);
  }

  RCPSP_INLINE int take_lowest() {
    const uint32_t group = first_set_bit(summary_), end = (group + 1) << shift_;
    uint32_t word = group << shift_;
    while (!words_[word]) ++word;
    const int position = 64 * word + first_set_bit(words_[word]);
    uint64_t rest = words_[word] &= words_[word] - 1;
    while (++word < end) rest |= words_[word];
    summary_ ^= uint64_t(rest == 0) << group;
    return position;
  }

 private:
  std::vector<uint64_t> words_;
  uint64_t summary_ = 0;
  int shift_ = 0;
};

}  // namespace rcpsp
