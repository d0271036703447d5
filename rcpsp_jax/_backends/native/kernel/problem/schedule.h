// Reports a decoded list as the caller sees it.
#pragma once

#include "problem/problem.h"

namespace rcpsp {

// Where one list's schedule goes. It outlives the Problem, which may have moved on to another instance.
class ScheduleOut {
 public:
  ScheduleOut() = default;
  ScheduleOut(const Problem& problem, int32_t* start, int32_t* makespan)
      : size_(problem.size),
        backward_(problem.backward),
        durations_(problem.durations),
        start_(start),
        makespan_(makespan) {}

  // Starts are in real time, and -1 if the makespan is kInvalid.
  template <class Finishes>
  void write(Finishes finish, int32_t makespan) const {
    write(finish, makespan, [&](size_t a) { return finish[a] - durations_[a]; });
  }

  // For a caller that knows the starts, as it must where durations depend on modes.
  template <class Finishes, class StartOf>
  void write(Finishes finish, int32_t makespan, StartOf start_of) const {
    const size_t size = size_;
    *makespan_ = makespan;
    if (makespan == kInvalid)
      std::fill_n(start_, size, -1);
    else if (backward_)
      for (size_t a = 0; a < size; ++a) start_[a] = makespan - finish[a];
    else
      for (size_t a = 0; a < size; ++a) start_[a] = start_of(a);
  }
  void write_invalid() const { write(start_, kInvalid); }

 private:
  int size_ = 0;
  bool backward_ = false;
  const int32_t* durations_ = nullptr;
  int32_t *start_ = nullptr, *makespan_ = nullptr;
};

}  // namespace rcpsp
