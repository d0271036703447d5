// The serial SGS for one list on its own: packed use as [plane][period], and a window of periods per
// few SIMD operations.
#pragma once

#include <array>
#include <type_traits>

#include "problem/workers.h"

namespace rcpsp {

constexpr int kShortDuration = 16;

using Cells = std::vector<uint32_t, Aligned<uint32_t>>;

// kSmall is for problems like PSPLIB's, with one plane and short durations; it needs no loops.
template <bool kSmall>
class Periods {
  static constexpr int kSpan = kSmall ? kShortDuration : 64;  // the longest gap that shifts find
  static constexpr int kShifts = kSmall ? 4 : 6;

 public:
  struct Need {
    uint32_t biased, demand;
  };

  struct Activity : Predecessors {
    int32_t duration;
    uint8_t shifts[kShifts];  // each at most doubles the reach, and they add up to duration - 1
    std::conditional_t<kSmall, Need[1], Need*> needs;
  };

  static bool suits(const Problem& problem) {
    constexpr size_t kMaxProfileBytes = 4 << 20;
    const int planes = problem.packing.planes();
    const bool in_span = problem.longest <= kSpan;
    return (kSmall ? in_span && planes == 1 : in_span || problem.has_short_durations()) &&
           stride_for(problem.total_duration) * planes * sizeof(uint32_t) <= kMaxProfileBytes;
  }

  // Leaves room for a window that starts anywhere up to one past `horizon`.
  static size_t stride_for(int horizon) { return (size_t(horizon) / 16 + 6) * 16; }

  void prepare(const Problem& source) {
    problem = &source;
    stride = stride_for(source.total_duration);
    planes_ = source.packing.planes();
    guards_ = source.packing.guards();
    activities.resize(source.size);
    if (!kSmall) needs_.resize(size_t(source.size) * planes());
    for (int a = 0; a < source.size; ++a) {
      Activity& activity = activities[a];
      static_cast<Predecessors&>(activity) = source.predecessors(a);
      activity.duration = source.durations[a];
      for (int power = 0; power < kShifts; ++power)
        activity.shifts[power] = std::clamp(activity.duration - (1 << power), 0, 1 << power);
      if constexpr (!kSmall) activity.needs = needs_.data() + size_t(a) * planes();
      for (int plane = 0; plane < planes(); ++plane) {
        const uint32_t demand = source.packing.demand(a)[plane];
        activity.needs[plane] = {demand + source.packing.bias()[plane], demand};
      }
    }
  }

  int planes() const { return kSmall ? 1 : planes_; }
  size_t cells() const { return stride * planes(); }
  Words guards() const { return Words{} + guards_; }

  // Activities that use a common resource have a common bit.
  uint32_t resource_bits(const Activity& activity) const {
    const uint32_t guards = guards_, amounts = ~guards;
    uint32_t bits = 0;
    for (int plane = 0; plane < planes(); ++plane)
      bits |= ((activity.needs[plane].demand + amounts) & guards) >> (plane % 8);
    return bits;
  }

  // A bit for each of the 32 periods from `used` on in which the activity lacks room.
  RCPSP_INLINE uint32_t blocked(const Activity& activity, const uint32_t* used, size_t row, Words guards) const {
    const auto with_activity = [&](int offset) {
      Words sums{};
      for (int plane = 0; plane < planes(); ++plane)
        sums |= load<Words>(used + plane * row + offset) + activity.needs[plane].biased;
      return sums;
    };
    return flagged_words(with_activity, guards);
  }

  // The earliest start from `time` on.
  RCPSP_INLINE int32_t earliest(const Activity& activity, const uint32_t* used, size_t row, int32_t time) const {
    const int duration = activity.duration;
    const auto window = [&](int32_t from) {
      return blocked(activity, used + from, row, guards()) |
             (uint64_t(blocked(activity, used + from + 32, row, guards())) << 32);
    };
    if (!kSmall && duration > kSpan) {
      // A row ends with a window of empty periods, and such a gap may run past its end.
      for (int clear = 0; clear < duration && size_t(time + clear + 64) <= row;) {
        const uint64_t inside = window(time + clear) & (~0ull >> std::max(64 + clear - duration, 0));
        if (inside) time += clear + 64 - __builtin_clzll(inside);
        clear = inside ? 0 : clear + 64;
      }
      return time;
    }
    if (kSmall) {
      const int offset = first_gap(activity, blocked(activity, used + time, row, guards()));
      time += offset;
      if (__builtin_expect(offset + duration <= 32, 1)) return time;
    }
    for (;;) {
      const int offset = first_gap(activity, window(time));
      time += offset;
      if (offset + duration <= 64) return time;
    }
  }

  // Adds the activity's use to the periods from `used` on; a kSign of -1 takes it away.
  template <int kSign = 1>
  RCPSP_INLINE void reserve(const Activity& activity, uint32_t* used, size_t row) const {
    const int periods = kSmall ? kShortDuration : activity.duration, duration = activity.duration, count = planes();
    for (int offset = 0; offset < periods; offset += kWordLanes) {
      const uint32_t* ones =
          kSmall ? kOnes[duration].data() + offset : kOnes[std::min(duration - offset, kWordLanes)].data();
      for (int plane = 0; plane < count; ++plane) {
        uint32_t* cells = used + plane * row + offset;
        store(cells, load<Words>(cells) + (load<Words>(ones) & activity.needs[plane].demand * kSign));
      }
    }
  }

  // Returns the makespan, or kInvalid. The list must be a permutation.
  int32_t decode(const int32_t* list) {
    return decode(list, [](auto...) {});
  }

  // Calls `before_placing(position, ready, start, profile)` for each activity.
  template <class Visit>
  int32_t decode(const int32_t* list, Visit before_placing) {
    const int32_t unplaced = problem->total_duration + 1;
    finish_.assign(problem->size + 1, unplaced);
    finish_.back() = 0;
    used_.resize(cells());  // left all zero by the last call
    int32_t makespan = 0, position = 0;
    for (; position < problem->size; ++position) {
      const Activity& activity = activities[list[position]];
      const int32_t from = activity.latest(finish_.data());
      if (from == unplaced) break;
      const int32_t start = earliest(activity, used_.data(), stride, from);
      before_placing(position, from, start, used_.data());
      reserve(activity, used_.data() + start, stride);
      makespan = std::max(makespan, finish_[list[position]] = start + activity.duration);
    }
    clear(used_.data(), stride, 0, makespan);
    return position == problem->size ? makespan : kInvalid;
  }
  const int32_t* finish() const { return finish_.data(); }

  // These two act on whole vectors, in loops that are too short for memset and memcpy to pay.
  RCPSP_INLINE void clear(uint32_t* used, size_t row, size_t from, size_t to) const {
    for (int plane = 0; plane < planes(); ++plane, used += row)
      for (size_t time = from; time < to; time += kWordLanes) {
        store(used + time, Words{});
        in_memory(used);
      }
  }
  RCPSP_INLINE void copy(const uint32_t* from, size_t from_row, uint32_t* to, size_t to_row, size_t extent) const {
    for (int plane = 0; plane < planes(); ++plane, from += from_row, to += to_row)
      for (size_t time = 0; time < extent; time += kWordLanes) {
        store(to + time, load<Words>(from + time));
        in_memory(to);
      }
  }

  const Problem* problem = nullptr;
  size_t stride = 0;
  std::vector<Activity> activities;

 private:
  // Where the first run of `duration` clear bits begins, taking all past the window as clear.
  template <class Bits>
  static RCPSP_INLINE int first_gap(const Activity& activity, Bits blocked) {
    for (int shift : activity.shifts) blocked |= blocked >> shift;
    return first_set_bit(~blocked);
  }

  // By count: so many words of ones, then zeros.
  alignas(64) static constexpr auto kOnes = [] {
    std::array<std::array<uint32_t, kShortDuration>, kShortDuration + 1> rows{};
    for (int count = 0; count <= kShortDuration; ++count)
      for (int at = 0; at < count; ++at) rows[count][at] = ~0u;
    return rows;
  }();

  uint32_t guards_ = 0;
  int planes_ = 1;
  std::vector<Need> needs_;
  Cells used_;
  std::vector<int32_t> finish_;
};

template <class Use>
bool with_periods(const Problem& problem, Use use) {
  return with_first_suited<Periods<true>, Periods<false>>(problem, use);
}

}  // namespace rcpsp
