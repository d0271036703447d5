// A resource profile with a cell per period, stored as [resource][period], and how to place on it.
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

  // All that placing an activity reads, in one cache line if the resource count is fixed.
  struct alignas(kResources ? 64 : 8) Activity {
    uint16_t before[3];  // PSPLIB's most; unused slots name a dummy that finishes at 0
    uint16_t more;       // how many others there are
    int32_t duration;
    int32_t tail;  // a lower bound on makespan - start
    const uint16_t* others;
    std::conditional_t<kResources != 0, Need[kResources + !kResources], Need*> needs;
  };

  static bool suits(const Problem& problem) {
    constexpr size_t kMaxProfileBytes = 4 << 20;
    return problem.longest <= kSpan && (!kResources || problem.resources <= kResources) &&
           uint32_t(problem.largest_capacity) <= std::numeric_limits<Cell>::max() &&
           stride_for(problem.total_duration) * std::max(problem.resources, 1) * sizeof(Cell) <=
               kMaxProfileBytes;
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
      const int inline_count = std::min(before.size(), 3);
      for (int slot = 0; slot < 3; ++slot)
        activity.before[slot] = slot < inline_count ? before.first[slot] : source.size;
      activity.others = before.first + inline_count;
      activity.more = before.size() - inline_count;
      activity.duration = activity.tail = source.durations[a];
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

  // The latest finish before the activity; `known`, unless 0, is already that time or later.
  static RCPSP_INLINE int32_t ready(const Activity& activity, const int32_t* finish, int32_t known = 0) {
    int32_t time = std::max(std::max(known, finish[activity.before[0]]),
                            std::max(finish[activity.before[1]], finish[activity.before[2]]));
    if (RCPSP_RARELY(activity.more)) {
      const uint16_t* last = activity.others + (known ? 0 : activity.more);
      for (const uint16_t* other = activity.others; other != last; ++other) {
        time = std::max(time, finish[*other]);
        asm("" : "+r"(time));  // vectorised, this loop is slower and starves its caller of registers
      }
    }
    return time;
  }

  // A bit for each period from `used` on in which the activity has room.
  RCPSP_INLINE uint64_t room(const Activity& activity, const Cell* used, size_t row) const {
    WindowTest test;
    for (int r = 0; r < resources(); ++r) test.require(used + r * row, activity.needs[r].limit);
    return test.fits();
  }

  // The bits at which `duration` periods of room begin, taking all past the window as free.
  // Word is one uint64, or a vector with a list in each lane.
  template <class Word>
  static RCPSP_INLINE Word gaps(Word room, Word duration) {
    Word blocked = ~room;
    Word rest = duration > 0 ? duration - 1 : duration;
    for (uint64_t reach = 1; reach < kSpan; reach *= 2) {
      const Word shift = rest < reach ? rest : Word{} + reach;
      blocked |= blocked >> shift;
      rest -= shift;
    }
    return ~blocked;
  }

  RCPSP_INLINE void reserve(const Activity& activity, Cell* used, size_t row, int periods) const {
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

  // The earliest start from `time` on, for one list on its own.
  RCPSP_INLINE int32_t earliest(const Activity& activity, const Cell* used, size_t row, int32_t time) const {
    const int duration = activity.duration;
    for (;;) {
      const int offset = first_set_bit(gaps<uint64_t>(room(activity, used + time, row), duration));
      time += offset;
      if (offset + duration <= kWindow) return time;
    }
  }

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
};

// Calls `use` with the tightest Periods type that suits the problem; false if there is none.
template <class Use>
bool with_periods(const Problem& problem, Use use) {
  const auto attempt = [&](auto* type) {
    const bool suits = std::remove_pointer_t<decltype(type)>::suits(problem);
    if (suits) use(type);
    return suits;
  };
  return attempt(static_cast<Periods<uint8_t, 16, 4>*>(nullptr)) ||
         attempt(static_cast<Periods<uint8_t, kWindow, 0>*>(nullptr)) ||
         attempt(static_cast<Periods<uint32_t, kWindow, 0>*>(nullptr));
}

}  // namespace rcpsp
