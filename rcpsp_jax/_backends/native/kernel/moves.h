// Which moves of a list are valid, each in O(1), and their numbers in scan order.
#pragma once

#include "problem.h"

namespace rcpsp {

// The moves (i, j) with from <= i < to.
struct Rows {
  int from, to;
};

class Moves {
 public:
  bool exchange = false;
  int size = 0;
  // By position: the activity there may stand anywhere in lowest .. fence - 1.
  std::vector<int> lowest, fence;

  static int64_t count(int64_t size, bool exchange) { return size * (size - 1) / (exchange ? 2 : 1); }

  // False unless the list is valid.
  bool prepare(const Problem& problem, const int32_t* list, bool exchanges) {
    exchange = exchanges;
    size = problem.size;
    if (!problem.sound || !problem.is_permutation(list)) return false;
    position_.assign(size, -1);
    lowest.assign(size, 0);
    fence.assign(size, size);
    for (int i = 0; i < size; ++i) {
      for (int earlier : problem.before(list[i])) {
        const int at = position_[earlier];
        if (at < 0) return false;
        lowest[i] = std::max(lowest[i], at + 1);
        fence[at] = std::min(fence[at], i);
      }
      position_[list[i]] = i;
    }
    return true;
  }

  int64_t number(int64_t i, int j) const {
    return exchange ? i * (2 * size - i - 1) / 2 + j - i - 1 : i * (size - 1) + j - (j > i);
  }

  int64_t row_start(int i) const { return exchange ? number(i, i + 1) : int64_t(i) * (size - 1); }

  // Row i's valid moves all have j in first(i) .. fence[i] - 1.
  int first(int i) const { return exchange ? i + 1 : std::max(lowest[i] - 1, 0); }
  bool valid(int i, int j) const { return exchange ? lowest[j] <= i : j != i; }

  int32_t count_valid_up_to(int64_t last) const {
    int32_t total = 0;
    for (int i = 0; i < size && number(i, first(i)) <= last; ++i)
      for (int j = first(i); j < fence[i]; ++j) total += valid(i, j) & (number(i, j) <= last);
    return total;
  }

  // Calls `change(to, from)` for each position whose activity the move takes from another position.
  template <class Change>
  void for_each_change(int i, int j, Change change) const {
    change(j < i ? j + 1 : j, i);
    if (exchange) return change(i, j);
    for (int at = i; at < j; ++at) change(at, at + 1);
    for (int at = j + 2; at <= i; ++at) change(at, at - 1);
  }

 private:
  std::vector<int> position_;
};

}  // namespace rcpsp
