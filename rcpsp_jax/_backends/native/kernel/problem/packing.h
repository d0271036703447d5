// Packs amounts of resources into 32-bit words, in fields of 1, 2 or 4 bytes. With the bias added, too
// much use sets a field's top bit, its guard; so one addition and one test check a word's resources.
#pragma once

#include <algorithm>
#include <vector>

#include "problem/arrays.h"

namespace rcpsp {

class Packing {
 public:
  void set_amounts(const Arrays& problem) {
    const int size = problem.size, resources = problem.resources;
    int32_t largest = 0;
    for (int r = 0; r < resources; ++r) largest = std::max(largest, problem.capacities[r]);
    const int bytes = field_bytes_ = largest < 0x80 ? 1 : largest < 0x8000 ? 2 : 4;
    const size_t planes = planes_ = std::max((resources * bytes + 3) / 4, 1);
    guards_ = bytes == 1 ? 0x80808080 : bytes == 2 ? 0x80008000 : 0x80000000;
    bias_.assign(planes, 0);
    wanted_.assign(size * planes, 0);
    excess_.assign(size, 0);
    uint32_t* const excess = excess_.data();
    for (int r = 0; r < resources; ++r) {
      const int plane = r * bytes / 4, shift = (r * bytes % 4) * 8;
      const int32_t capacity = problem.capacities[r], *demands = problem.demands + r;
      bias_[plane] |= ((1u << (8 * bytes - 1)) - 1 - std::max(capacity, 0)) << shift;
      uint32_t* const packed = wanted_.data() + plane;
      for (size_t a = 0; a < size_t(size); ++a) {
        const int32_t demand = demands[a * resources];
        packed[a * planes] |= uint32_t(demand) << shift;
        excess[a] |= (demand < 0) | (demand > capacity);
      }
    }
  }

  // To be called after `set_amounts`. False if an activity that takes time can never fit.
  bool set_durations(const int32_t* durations) {
    const size_t size = excess_.size(), planes = planes_;
    demands_.resize(wanted_.size());
    const uint32_t *const wanted = wanted_.data(), *const excess = excess_.data();
    uint32_t *const held = demands_.data(), never_fits = 0;
    for (size_t a = 0; a < size; ++a) never_fits |= excess[a] & (durations[a] != 0);
    for (size_t plane = 0; plane < planes; ++plane)
      for (size_t a = 0; a < size; ++a)
        held[a * planes + plane] = wanted[a * planes + plane] & -uint32_t(durations[a] != 0);
    return !never_fits;
  }

  int field_bytes() const { return field_bytes_; }
  int planes() const { return planes_; }  // words per period
  uint32_t guards() const { return guards_; }
  const uint32_t* bias() const { return bias_.data(); }
  // Nothing for an activity of zero duration.
  const uint32_t* demand(int activity) const { return demands_.data() + activity * planes_; }

 private:
  int field_bytes_ = 1;
  size_t planes_ = 1;
  uint32_t guards_ = 0;
  std::vector<uint32_t> bias_;
  std::vector<uint32_t> wanted_, demands_;  // [activity][plane]: as given, and as held
  std::vector<uint32_t> excess_;            // by activity: whether a demand is negative or above its capacity
};

}  // namespace rcpsp
