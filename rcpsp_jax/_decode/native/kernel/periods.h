// The serial SGS for one list on its own: a cell per period, as [resource][period], and a window of
// periods per SIMD operation.
#pragma once

#include <array>
#include <type_traits>

#include "problem.h"
#include "simd.h"

namespace rcpsp {

// kSpan bounds the durations. kResources is a fixed resource count, or 0 for the problem's own.
template <class CellType, int kSpan, int kResources>
class Periods {
 public:
  using Cell = CellType;

  struct Need {
    uint32_t limit, demand;  // limit: the most that others may use
  };

  struct Activity {
    // Up to three predecessors, PSPLIB's most, cost no branch. Unused slots name activity `size`,
    // whose finish must be 0.
    uint16_t first[3];
    Span others;
    RCPSP_INLINE int32_t latest(const int32_t* finish) const {
      return std::max({finish[first[0]], finish[first[1]], finish[first[2]], latest_of(others, finish)});
    }

    int32_t duration;
    std::conditional_t<kResources != 0, Need[kResources + !kResources], Need*> needs;
  };

  static bool suits(const Problem& problem) {
    constexpr size_t kMaxProfileBytes = 4 << 20;
    return problem.longest <= kSpan && (!kResources || problem.resources <= kResources) &&
           uint32_t(problem.largest_capacity) <= std::numeric_limits<Cell>::max() &&
           stride_for(problem.total_duration) * std::max(problem.resources, 1) * sizeof(Cell) <= kMaxProfileBytes;
  }

  // Leaves room for a window that starts anywhere up to one past `horizon`.
  static size_t stride_for(int horizon) { return (size_t(horizon) / kWindow + 3) * kWindow; }

  void prepare(const Problem& source) {
    problem = &source;
    stride = stride_for(source.total_duration);
    activities.resize(source.size);
    if (!kResources) needs_.resize(size_t(source.size) * resources());
    for (int a = 0; a < source.size; ++a) {
      Activity& activity = activities[a];
      const Span before = source.before(a);
      for (int slot = 0; slot < 3; ++slot)
        activity.first[slot] = slot < before.size() ? before.first[slot] : source.size;
      activity.others = {before.first + std::min(before.size(), 3), before.last};
      activity.duration = source.durations[a];
      if constexpr (!kResources) activity.needs = needs_.data() + size_t(a) * resources();
      for (int r = 0; r < resources(); ++r) {
        const bool needed = r < source.resources && activity.duration > 0;
        const int32_t demand = needed ? source.demand(a)[r] : 0;
        activity.needs[r] = {needed ? repeat(source.capacities[r] - demand) : ~0u, repeat(demand)};
      }
    }
  }

  int resources() const { return kResources ? kResources : problem->resources; }
  size_t cells() const { return stride * resources(); }

  // A bit for each period from `used` on in which the activity has room.
  RCPSP_INLINE uint64_t room(const Activity& activity, const Cell* used, size_t row) const {
    WindowTest test;
    for (int r = 0; r < resources(); ++r) test.require(used + r * row, activity.needs[r].limit);
    return test.fits();
  }

  // The bits at which `duration` periods of room begin, taking all past the window as free.
  static RCPSP_INLINE uint64_t gaps(uint64_t room, int duration) {
    uint64_t blocked = ~room;
    int rest = std::max(duration - 1, 0);
    for (int reach = 1; reach < kSpan; reach *= 2) {
      const int shift = std::min(rest, reach);
      blocked |= blocked >> shift;
      rest -= shift;
    }
    return ~blocked;
  }

  RCPSP_INLINE void reserve(const Activity& activity, Cell* used, size_t row) const {
    const int periods = activity.duration;
    constexpr int kBytes = std::min<int>(kSpan * sizeof(Cell), kVectorBytes);
    using Cells = Vector<Cell, kBytes>;
    const int count = resources();
    int offset = 0;
    do {
      const Cells within = load<Cells>(kOnesThenZeros.data() + kSpan - periods + offset);
      for (int r = 0; r < count; ++r) {
        Cell* cells = used + r * row + offset;
        const Cells demand = (Cells)(Vector<uint32_t, kBytes>{} + activity.needs[r].demand);
        store(cells, load<Cells>(cells) + (demand & within));
      }
      offset += kBytes / sizeof(Cell);
    } while (offset < kSpan && offset < periods);
  }

  // The earliest start from `time` on.
  RCPSP_INLINE int32_t earliest(const Activity& activity, const Cell* used, size_t row, int32_t time) const {
    const int duration = activity.duration;
    for (;;) {
      const int offset = first_set_bit(gaps(room(activity, used + time, row), duration));
      time += offset;
      if (offset + duration <= kWindow) return time;
    }
  }

  // Returns the makespan, or kInvalid. The list must be a permutation.
  int32_t decode(const int32_t* list) {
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
      reserve(activity, used_.data() + start, stride);
      makespan = std::max(makespan, finish_[list[position]] = start + activity.duration);
    }
    clear(used_.data(), makespan);
    return position == problem->size ? makespan : kInvalid;
  }
  const int32_t* finish() const { return finish_.data(); }

  // These two act on whole windows, up to the one that holds period `extent` - 1.
  void clear(Cell* used, int extent) const {
    const size_t count = whole_windows(extent);
    for (int r = 0; r < resources(); ++r) std::fill_n(used + r * stride, count, 0);
  }
  void copy(const Cell* from, size_t from_row, Cell* to, size_t to_row, int extent) const {
    const size_t count = whole_windows(extent);
    for (int r = 0; r < resources(); ++r) std::copy_n(from + r * from_row, count, to + r * to_row);
  }

  const Problem* problem = nullptr;
  size_t stride = 0;
  std::vector<Activity> activities;

 private:
  static size_t whole_windows(int periods) { return (periods + kWindow - 1) / kWindow * kWindow; }
  static uint32_t repeat(uint32_t value) { return sizeof(Cell) == 1 ? value * 0x01010101u : value; }

  alignas(64) static constexpr std::array<Cell, 2 * kSpan> kOnesThenZeros = [] {
    std::array<Cell, 2 * kSpan> cells{};
    for (int i = 0; i < kSpan; ++i) cells[i] = std::numeric_limits<Cell>::max();
    return cells;
  }();

  std::vector<Need> needs_;
  std::vector<Cell> used_;
  std::vector<int32_t> finish_;
};

template <class Use>
bool with_periods(const Problem& problem, Use use) {
  return with_first_suited<Periods<uint8_t, 16, 4>, Periods<uint32_t, kWindow, 0>>(problem, use);
}

}  // namespace rcpsp
