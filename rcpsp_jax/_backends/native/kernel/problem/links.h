// An activity's predecessors, and when the last of them finishes.
#pragma once

#include <algorithm>
#include <cstdint>

#include "support/simd.h"

namespace rcpsp {

// Some activities.
struct Span {
  const uint16_t *first, *last;
  const uint16_t* begin() const { return first; }
  const uint16_t* end() const { return last; }
  int size() const { return static_cast<int>(last - first); }
};

// Times by activity, kStride apart.
template <class Time, int kStride>
struct Times {
  const Time* first;
  int32_t operator[](size_t activity) const { return first[activity * kStride]; }
};

// The latest of some activities' finishes.
template <class Finishes>
RCPSP_INLINE int32_t latest_of(Span activities, Finishes finish) {
  // Two at a time halves the wait for each maximum.
  if (activities.size() == 0) return 0;
  const uint16_t* at = activities.first;
  int32_t one = finish[*at], other = 0;
  for (at += activities.size() % 2; at != activities.last; at += 2) {
    one = std::max<int32_t>(one, finish[at[0]]);
    other = std::max<int32_t>(other, finish[at[1]]);
    asm("" : "+r"(one), "+r"(other));  // these lists are short, and slower vectorised
  }
  return std::max(one, other);
}

// Up to three predecessors, PSPLIB's most, cost no branch. An unused slot names activity `size`, one past
// the last, whose finish must be the start of time.
struct Predecessors {
  static constexpr int kSlots = 3;

  uint16_t first[kSlots], other_count;
  const uint16_t* other_list;

  Predecessors() = default;
  // There must be room to read kSlots entries from `all.first` on.
  Predecessors(Span all, int size) : other_count(std::max(all.size() - kSlots, 0)), other_list(all.last - other_count) {
    for (int slot = 0; slot < kSlots; ++slot) {
      const int used = -(slot < all.size());  // as a mask, since a branch would be unpredictable
      first[slot] = (all.first[slot] & used) | (size & ~used);
    }
  }

  Span others() const { return {other_list, other_list + other_count}; }

  // Visits the unused slots too.
  template <class Visit>
  RCPSP_INLINE void for_each(Visit visit) const {
    for (int earlier : first) visit(earlier);
    for (int earlier : others()) visit(earlier);
  }

  RCPSP_INLINE int32_t latest(const int32_t* finish) const {
    const int32_t time = std::max({finish[first[0]], finish[first[1]], finish[first[2]]});
    if (__builtin_expect(other_count == 0, 1)) return time;
    return std::max(time, latest_of(others(), finish));
  }
};

}  // namespace rcpsp
