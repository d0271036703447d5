// An instance, checked and laid out once for all that works on it.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "problem/arrays.h"
#include "problem/links.h"
#include "problem/packing.h"

namespace rcpsp {

class Problem : public Arrays {
 public:
  bool backward = false;  // the caller has reversed the precedences, and wants real time back
  bool sound = false;     // every valid list has a schedule that int32 holds
  int32_t total_duration = 0, longest = 0, largest_capacity = 0;
  uint64_t stamp = 0;  // changes whenever the arrays' contents may have
  Packing packing;     // of a sound problem only

  void prepare(const Arrays& arrays, bool mirrored) {
    static std::atomic<uint64_t> stamps{0};
    const bool unchanged = stamp && size == arrays.size && resources == arrays.resources && is_remembered(arrays);
    static_cast<Arrays&>(*this) = arrays;
    backward = mirrored;
    if (unchanged) return;
    stamp = 0;  // in case memory runs out
    measure();
    if (sound) packing.prepare(arrays, largest_capacity);
    read_precedences();
    remember(arrays);
    stamp = ++stamps;
  }

  Span before(int activity) const {
    return {links_.data() + offsets_[activity], links_.data() + offsets_[activity + 1]};
  }

  const Predecessors& predecessors(int activity) const { return predecessors_[activity]; }

  const int32_t* demand(int activity) const { return demands + size_t(activity) * resources; }

  bool has_short_durations() const {
    constexpr int kMaxMeanDuration = 200;  // past it, a cell per period is slower than breakpoints
    return total_duration <= kMaxMeanDuration * size;
  }

  bool is_in_range(const int32_t* list) const {
    const int count = size;
    uint32_t largest = 0;
    for (int i = 0; i < count; ++i) largest = std::max(largest, static_cast<uint32_t>(list[i]));
    return largest < static_cast<uint32_t>(count);
  }

  bool is_permutation(const int32_t* list) const {
    if (!is_in_range(list)) return false;
    const int count = size;
    missing_.assign(count, 1);
    uint8_t* missing = missing_.data();
    for (int i = 0; i < count; ++i) missing[list[i]] = 0;
    return !std::memchr(missing, 1, count);
  }

 private:
  static constexpr size_t kMaxRememberedBytes = 1 << 20;

  // Calls mostly repeat an instance, and comparing a small one is much quicker than preparing it.
  void remember(const Arrays& arrays) {
    contents_.clear();
    for (std::string_view part : arrays.bytes())
      if (part.size() <= kMaxRememberedBytes) contents_ += part;
  }
  bool is_remembered(const Arrays& arrays) const {
    std::string_view rest = contents_;
    for (std::string_view part : arrays.bytes()) {
      if (part.size() > kMaxRememberedBytes || rest.substr(0, part.size()) != part) return false;
      rest.remove_prefix(part.size());
    }
    return true;
  }

  void measure() {
    int64_t total = 0;
    int32_t signs = 0;
    longest = largest_capacity = 0;
    for (int r = 0; r < resources; ++r) largest_capacity = std::max(largest_capacity, capacities[r]);
    for (int a = 0; a < size; ++a) {
      total += durations[a];
      signs |= durations[a];
      longest = std::max(longest, durations[a]);
      if (durations[a] == 0) continue;
      for (int r = 0; r < resources; ++r) signs |= demand(a)[r] | -(demand(a)[r] > capacities[r]);
    }
    sound = signs >= 0 && total <= kMaxTotalDuration;
    total_duration = sound ? static_cast<int32_t>(total) : 0;
  }

  void read_precedences() {
    const int words = (size + 31) / 32;
    links_.clear();
    offsets_.resize(size + 1);
    for (int a = 0; a < size; ++a) {
      for (int word = 0; word < words; ++word)
        for (uint32_t bits = predecessor_bits[size_t(a) * words + word]; bits; bits &= bits - 1)
          if (const int earlier = word * 32 + __builtin_ctz(bits); earlier < size) links_.push_back(earlier);
      offsets_[a + 1] = links_.size();
    }
    predecessors_.resize(size);
    for (int a = 0; a < size; ++a) predecessors_[a] = {before(a), size};
  }

  mutable std::vector<uint8_t> missing_;  // scratch: a Problem belongs to one thread
  std::string contents_;
  std::vector<uint32_t> offsets_;
  std::vector<uint16_t> links_;
  std::vector<Predecessors> predecessors_;
};

}  // namespace rcpsp
