// Packs amounts of resources into 32-bit words, in fields of 1, 2 or 4 bytes. With the bias added, too
// much use sets a field's top bit, its guard; so one addition and one test check a word's resources.
#pragma once

#include <algorithm>
#include <vector>

#include "problem/arrays.h"

namespace rcpsp {

class Packing {
 public:
  // The problem must be sound.
  void prepare(const Arrays& problem, int32_t largest_capacity) {
    const int bytes = field_bytes_ = largest_capacity < 0x80 ? 1 : largest_capacity < 0x8000 ? 2 : 4;
    const int size = problem.size, resources = problem.resources;
    const size_t planes = planes_ = std::max((resources * bytes + 3) / 4, 1);
    guards_ = bytes == 1 ? 0x80808080 : bytes == 2 ? 0x80008000 : 0x80000000;
    bias_.assign(planes, 0);
    demands_.assign(size * planes, 0);
    for (int r = 0; r < resources; ++r) {
      const int plane = r * bytes / 4, shift = r * bytes % 4 * 8;
      bias_[plane] |= ((1u << (8 * bytes - 1)) - 1 - std::max(problem.capacities[r], 0)) << shift;
      const int32_t *durations = problem.durations, *demands = problem.demands + r;
      uint32_t* packed = demands_.data() + plane;
      for (size_t a = 0; a < size_t(size); ++a)
        packed[a * planes] |= durations[a] ? uint32_t(demands[a * resources]) << shift : 0;
    }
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
  std::vector<uint32_t> bias_, demands_;
};

}  // namespace rcpsp
