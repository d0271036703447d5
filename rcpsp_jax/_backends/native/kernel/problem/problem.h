// An instance, checked and laid out once for all that works on it.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "problem/arrays.h"
#include "problem/links.h"
#include "problem/packing.h"

namespace rcpsp {

class Problem : public Arrays {
 public:
  bool backward = false;  // the caller has reversed the precedences, and wants real time back
  bool sound = false;     // every valid list has a schedule that int32 holds
  int32_t total_duration = 0, longest = 0;
  uint64_t stamp = 0;  // changes whenever the arrays' contents may have
  Packing packing;     // of a sound problem only

  // Calls mostly repeat an instance, or all of it but the durations. Only what has changed is worked out again.
  void prepare(const Arrays& arrays, bool mirrored) {
    static std::atomic<uint64_t> stamps{0};
    const bool comparable = stamp && size == arrays.size && resources == arrays.resources;
    static_cast<Arrays&>(*this) = arrays;
    backward = mirrored;
    const uint64_t last_stamp = std::exchange(stamp, 0);  // in case memory runs out
    const auto parts = bytes();
    const auto has_changed = [&](Part part) { return remember(parts[part], contents_[part]) | !comparable; };
    const bool links = has_changed(kPrecedences), amounts = has_changed(kDemands) | has_changed(kCapacities);
    const bool times = has_changed(kDurations);
    if (links) read_precedences();
    if (amounts) packing.set_amounts(arrays);
    if (amounts || times) measure();
    stamp = links || amounts || times ? ++stamps : last_stamp;
  }

  Span before(int activity) const {
    return {links_.data() + offsets_[activity], links_.data() + offsets_[activity + 1]};
  }

  Span all_links() const { return {links_.data(), links_.data() + offsets_[size]}; }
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
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) missing[list[i]] = 0;
    return !std::memchr(missing, 1, count);
  }

 private:
  static constexpr size_t kMaxRememberedBytes = 1 << 20;
  static constexpr size_t kSpareLinks = Predecessors::kSlots;  // that may be read, or written, past the last

  // Keeps a copy of a small array. False if that was the same already.
  static bool remember(std::string_view bytes, std::string& kept) {
    if (bytes.size() > kMaxRememberedBytes) return true;
    if (bytes == kept) return false;
    kept = bytes;
    return true;
  }

  void measure() {
    int64_t total = 0;
    int32_t least = 0, most = 0;
    for (int a = 0, count = size; a < count; ++a) {
      total += durations[a];
      least = std::min(least, durations[a]);
      most = std::max(most, durations[a]);
    }
    sound = packing.set_durations(durations) && least >= 0 && total <= kMaxTotalDuration;
    longest = most;
    total_duration = sound ? static_cast<int32_t>(total) : 0;
  }

  void read_precedences() {
    const size_t words = (size + 31) / 32;
    size_t count = 0;
    offsets_.resize(size + 1);
    for (int a = 0; a < size; ++a) {
      if (links_.size() < count + 32 * words + kSpareLinks) links_.resize(2 * count + 32 * words + kSpareLinks);
      const uint32_t* row = predecessor_bits + a * words;
      uint16_t* next = links_.data() + count;
      for (size_t word = 0; word < words; word += 2) {
        uint64_t bits = word + 1 < words ? load<uint64_t>(row + word) : row[word];
        if (const size_t beyond = size - 32 * word; beyond < 64) bits &= (uint64_t{1} << beyond) - 1;
        next = list_set_bits(bits, 32 * word, next);
      }
      offsets_[a + 1] = count = next - links_.data();
    }
    predecessors_.resize(size);
    for (int a = 0; a < size; ++a) predecessors_[a] = {before(a), size};
  }

  // How many bits are set follows no pattern, so the first few are written without asking.
  static RCPSP_INLINE uint16_t* list_set_bits(uint64_t bits, size_t first, uint16_t* next) {
    for (int slot = 0; slot < Predecessors::kSlots; ++slot, bits &= bits - 1) {
      *next = first + first_set_bit(bits);
      next += bits != 0;
    }
    for (; bits; bits &= bits - 1) *next++ = first + first_set_bit(bits);
    return next;
  }

  mutable std::vector<uint8_t> missing_;  // scratch: a Problem belongs to one thread
  std::string contents_[kParts];
  std::vector<uint32_t> offsets_;
  std::vector<uint16_t> links_;
  std::vector<Predecessors> predecessors_;
};

}  // namespace rcpsp
