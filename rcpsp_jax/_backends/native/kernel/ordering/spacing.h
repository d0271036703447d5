// Picks points that keep their distance from each other.
#pragma once

#include <algorithm>
#include <vector>

#include "support/simd.h"

namespace rcpsp {

// As `Orderer.spaced_out` in interface.py. An entry of `order` that names no point stands for the last one.
inline void space_out(const uint8_t* points, const int32_t* order, int total, int32_t distance, int count,
                      int32_t* chosen) {
  static thread_local std::vector<Point, Aligned<Point>> thread_kept;
  static thread_local std::vector<int32_t> thread_passed_over;
  std::vector<int32_t>& passed_over = thread_passed_over;
  passed_over.clear();
  thread_kept.resize(count);
  Point* const kept = thread_kept.data();
  int found = 0;
  for (int at = 0; at < total && found < count; ++at) {
    const Point point = load<Point>(points + sizeof(Point) * std::min<uint32_t>(order[at], total - 1));
    if (any_within(point, kept, found, distance)) {
      passed_over.push_back(order[at]);
    } else {
      kept[found] = point;
      chosen[found++] = order[at];
    }
  }
  std::copy_n(passed_over.begin(), count - found, chosen + found);
}

}  // namespace rcpsp
