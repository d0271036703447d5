// An instance as the kernel sees it. The arrays may be traced values, so nothing in them is trusted.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace rcpsp {

constexpr int32_t kInvalid = std::numeric_limits<int32_t>::max();
constexpr int64_t kMaxTotalDuration = 2'000'000'000;  // as in _limits.py
constexpr int kMaxActivities = 65'535;                // they are stored as uint16

struct Arrays {
  int size = 0, resources = 0;
  const int32_t* durations = nullptr;          // [size]
  const int32_t* demands = nullptr;            // [size, resources]
  const int32_t* capacities = nullptr;         // [resources]
  const uint32_t* predecessor_bits = nullptr;  // [size, ceil(size / 32)]

  std::array<std::string_view, 4> bytes() const {
    const auto of = [](const void* words, size_t count) {
      return std::string_view(static_cast<const char*>(words), 4 * count);
    };
    const size_t rows = size;
    return {of(durations, rows), of(demands, rows * resources), of(capacities, resources),
            of(predecessor_bits, rows * ((rows + 31) / 32))};
  }
};

struct Span {
  const uint16_t *first, *last;
  const uint16_t* begin() const { return first; }
  const uint16_t* end() const { return last; }
  int size() const { return static_cast<int>(last - first); }
};

class Problem : public Arrays {
 public:
  bool backward = false;  // the caller has reversed the precedences, and wants real time back
  bool sound = false;     // every valid list has a schedule that int32 holds
  int32_t total_duration = 0, longest = 0, largest_capacity = 0;
  uint64_t stamp = 0;  // changes whenever the arrays' contents may have

  void prepare(const Arrays& arrays, bool mirrored) {
    static std::atomic<uint64_t> stamps{0};
    const bool unchanged = stamp && size == arrays.size && resources == arrays.resources && is_remembered(arrays);
    static_cast<Arrays&>(*this) = arrays;
    backward = mirrored;
    if (unchanged) return;
    stamp = 0;  // in case memory runs out
    measure();
    read_precedences();
    remember(arrays);
    stamp = ++stamps;
  }

  Span before(int activity) const {
    return {links_.data() + offsets_[activity], links_.data() + offsets_[activity + 1]};
  }

  const int32_t* demand(int activity) const { return demands + size_t(activity) * resources; }

  // Past this mean duration, a cell per period is slower than breakpoints.
  bool has_short_durations() const { return total_duration <= 200 * size; }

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
  }

  mutable std::vector<uint8_t> missing_;  // scratch: a Problem belongs to one thread
  std::string contents_;
  std::vector<uint32_t> offsets_;
  std::vector<uint16_t> links_;
};

// Times by activity, kStride apart.
template <class Time, int kStride>
struct Times {
  const Time* first;
  int32_t operator[](size_t activity) const { return first[activity * kStride]; }
};

// The latest of some activities' finishes.
template <class Finishes>
int32_t latest_of(Span activities, Finishes finish) {
  int32_t time = 0;
  for (size_t activity : activities) {
    time = std::max<int32_t>(time, finish[activity]);
    asm("" : "+r"(time));  // these lists are short, and slower vectorised
  }
  return time;
}

// This thread's own Worker, prepared for the problem. There is one for each direction of time, as FBI
// alternates between them.
template <class Worker>
Worker& prepared_for(const Problem& problem) {
  struct Kept {
    Worker worker;
    uint64_t stamp = 0;
  };
  static thread_local Kept by_direction[2];
  Kept& kept = by_direction[problem.backward];
  if (kept.stamp != problem.stamp) {
    kept.stamp = 0;  // in case memory runs out
    kept.worker.prepare(problem);
    kept.stamp = problem.stamp;
  }
  return kept.worker;
}

// Calls `use` with a null pointer to the first of the types that suits the problem, if any.
template <class... Types, class Use>
bool with_first_suited(const Problem& problem, Use use) {
  return ((Types::suits(problem) && (use(static_cast<Types*>(nullptr)), true)) || ...);
}

}  // namespace rcpsp
