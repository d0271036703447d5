// The resource profiles of many lists, a list per 16-bit SIMD lane, stored as [period][word][lane].
// One walk over the periods places an activity in every lane.
#pragma once

#include "problem.h"
#include "simd.h"

namespace rcpsp {

constexpr int kLanes = kVectorBytes / 2;
constexpr int16_t kNever = INT16_MAX;

// A vector that keeps its alignment in a container.
struct alignas(kVectorBytes) Slot {
  Shorts value;
};

// A word holds the use of two resources, or of one large one, offset so that too much sets its field's
// top bit. kWords is a fixed number of words per period, or 0 for as many as the problem needs.
template <int kWords>
class Lanes {
 public:
  static constexpr int kMaxWords = kWords ? kWords : 256;

  static bool suits(const Problem& problem) {
    // Past this mean duration, walking the periods is slower than using breakpoints.
    constexpr int kLongDuration = 200;
    return problem.total_duration <= std::min(kMaxHorizon, kLongDuration * problem.size) && problem.size < kNever &&
           problem.largest_capacity < 0x8000 && words_for(problem) <= kMaxWords &&
           size_t(problem.total_duration) * words_for(problem) * kVectorBytes <= 64 << 20;
  }

  void prepare(const Problem& problem) {
    problem_ = &problem;
    words_ = words_for(problem);
    fields_ = problem.largest_capacity < 128 ? 2 : 1;
    const int top = fields_ == 2 ? 0x80 : 0x8000;
    too_much_ = static_cast<int16_t>(fields_ == 2 ? 0x8080 : 0x8000);
    empty_.assign(words(), 0);
    needs_.assign(size_t(problem.size) * words(), 0);
    for (int r = 0; r < problem.resources; ++r) {
      add(empty_.data(), r, top - 1 - std::max(problem.capacities[r], 0));
      for (int a = 0; a < problem.size; ++a)
        if (problem.durations[a]) add(needs_.data() + size_t(a) * words(), r, problem.demand(a)[r]);
    }
    used_.resize(size_t(problem.total_duration + 2 * kStride) * words());
    clean_from_ = problem.total_duration + 2 * kStride;
  }

  int words() const { return kWords ? kWords : words_; }
  const uint16_t* need(int activity) const { return needs_.data() + size_t(activity) * words(); }

  // Gives every lane the first `extent` periods of a [resource][period] profile, and nothing after.
  template <class Cell>
  void reset(const Cell* used, size_t row, int extent) {
    for (int word = 0; word < words(); ++word) {
      const int r = word * fields_, resources = problem_->resources;
      const Cell* low = used + (r < resources ? r : 0) * row;
      const Cell* high = r + 1 < resources ? low + row : low;
      const int low_scale = r < resources, high_scale = fields_ == 2 && r + 1 < resources ? 256 : 0;
      const int empty = empty_[word], filled = low_scale ? extent : 0;
      Slot* slot = used_.data() + word;
      for (int t = 0; t < filled; ++t) slot[size_t(t) * words()].value = splat(empty + low[t] + high[t] * high_scale);
      for (int t = filled; t < clean_from_; ++t) slot[size_t(t) * words()].value = splat(empty);
    }
    clean_from_ = extent;
  }

  void clear() {
    const uint8_t nothing = 0;
    reset(&nothing, 0, 0);
  }

  // Places an activity in each lane that is `alive`, and returns the finishes; 0 in the other lanes.
  // A lane may place each of the problem's activities once.
  RCPSP_INLINE Shorts place(Shorts alive, Shorts ready, Shorts duration, const Shorts* need) {
    if (first_lane(alive) < 0) return Shorts{};
    const Shorts others = ~alive & kNever;
    const Shorts end = earliest_end(least(ready | others), (ready & alive) + (duration & alive), duration, need);
    const Shorts start = (end - duration) & alive;
    reserve(least(start | others), kNever - least(kNever - end), start, end - start, need);
    return end;
  }

 private:
  static constexpr int kMaxHorizon = 32'000;
  static constexpr int kStride = 4;  // periods that a walk covers between checks

  static int words_for(const Problem& problem) {
    return problem.largest_capacity < 128 ? (problem.resources + 1) / 2 : problem.resources;
  }
  void add(uint16_t* words, int resource, int amount) const {
    words[resource / fields_] += amount << (resource % fields_ * 8);
  }

  // Where a lane lacks room before its tentative end, that end moves to period + 1 + duration.
  // Ends are kept relative to the walk, which makes the periods of a stride constants.
  RCPSP_INLINE Shorts earliest_end(int from, Shorts end, Shorts duration, const Shorts* need) const {
    const Slot* slot = used_.data() + size_t(from) * words();
    const Shorts too_much = splat(too_much_);
    Shorts left = end - splat(from);
    do {
      for (int step = 0; step < kStride; ++step, slot += words()) {
        Shorts sum{};
        for (int word = 0; word < words(); ++word) sum |= packed_sum(slot[word].value, need[word]);
        left = raised_where(sum, too_much, splat(step), left, duration + splat(step + 1));
      }
      left -= kStride;
      from += kStride;
    } while (any_less(Shorts{}, left));
    return left + splat(from);
  }

  RCPSP_INLINE void reserve(int from, int to, Shorts start, Shorts duration, const Shorts* need) {
    Slot* slot = used_.data() + size_t(from) * words();
    // With the sign bits flipped, one signed comparison tests 0 <= period - start < duration.
    Shorts elapsed = (splat(from) - start) ^ splat(INT16_MIN);
    const Shorts length = duration ^ splat(INT16_MIN);
    for (; from < to; from += kStride)
      for (int step = 0; step < kStride; ++step, slot += words(), elapsed = packed_sum(elapsed, splat(1)))
        for (int word = 0; word < words(); ++word)
          slot[word].value = added_where_less(elapsed, length, slot[word].value, need[word]);
    clean_from_ = std::max(clean_from_, to);
  }

  const Problem* problem_ = nullptr;
  int words_ = 0, fields_ = 1;
  int clean_from_ = 0;  // the periods from here on are empty
  int16_t too_much_ = 0;
  std::vector<uint16_t> empty_, needs_;
  std::vector<Slot> used_;
};

template <class Use>
bool with_lanes(const Problem& problem, Use use) {
  return with_first_suited<Lanes<2>, Lanes<0>>(problem, use);
}

}  // namespace rcpsp
