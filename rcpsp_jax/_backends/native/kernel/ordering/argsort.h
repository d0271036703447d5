// The stable ascending order of 32-bit keys.
#pragma once

#include <algorithm>
#include <numeric>
#include <tuple>
#include <vector>

#include "support/batched.h"
#include "support/simd.h"
#include "support/tasks.h"

namespace rcpsp {

// One row of keys, and where its order goes. Equal keys go by `tie_keys` if those are not null, then by index.
struct SortJob {
  const uint32_t *keys, *tie_keys;
  int32_t* order;

  // Finishes an order that is right except within runs of entries that `is_tie(place)` joins to the next.
  template <class IsTie>
  void settle_ties(int size, IsTie is_tie) const {
    const auto rank = [&](int a) { return std::tuple(keys[a], tie_keys ? tie_keys[a] : 0, a); };
    const auto precedes = [&](int a, int b) { return rank(a) < rank(b); };
    for (int place = 0; place + 1 < size; ++place) {
      if (!is_tie(place)) continue;
      int32_t* const first = order + place;
      while (place + 1 < size && is_tie(place)) ++place;
      if (!std::is_sorted(first, order + place + 1, precedes)) std::sort(first, order + place + 1, precedes);
    }
  }
};

// A sorting network, with a row in each SIMD lane. It sorts words that hold a key's leading bits above its index.
class SortByNetwork {
 public:
  static constexpr int kMaxSize = 2048;

  void prepare(int size) {
    count_ = 0;
    if (size == size_) return;
    size_ = 0;  // in case memory runs out
    for (index_bits_ = 1; (1 << index_bits_) < size;) ++index_bits_;
    words_.resize(size);
    pairs_.clear();
    // Batcher's odd-even merge sort: runs double in length, and each merge compares at shrinking distances.
    for (int run = 1; run < size; run *= 2)
      for (int distance = run; distance > 0; distance /= 2)
        for (int first = distance % run; first + distance < size; first += 2 * distance)
          for (int low = first, high = low + distance; low < first + distance && high < size; ++low, ++high)
            if ((low ^ high) < 2 * run) pairs_.push_back({uint16_t(low), uint16_t(high)});
    size_ = size;
  }

  // Sorts a row, now or by the next `flush`.
  void add(const SortJob& job) {
    jobs_[count_] = job;
    write_words(job.keys, count_);
    if (++count_ == kWordLanes) flush();
  }

  void flush() {
    const int count = std::exchange(count_, 0), size = size_;
    if (count == 0) return;
    Row* const words = words_.data();
    for (const Pair pair : pairs_) {
      const Words one = load<Words>(words + pair.low), other = load<Words>(words + pair.high);
      store(words + pair.low, one < other ? one : other);
      store(words + pair.high, one < other ? other : one);
    }
    const uint32_t index_mask = (1u << index_bits_) - 1;
    Vector<int32_t> has_ties{};
    for (int place = 1; place < size; ++place)
      has_ties |= (load<Words>(words + place) ^ load<Words>(words + place - 1)) <= index_mask;
    for (int lane = 0; lane < count; ++lane) {
      int32_t* const order = jobs_[lane].order;
#pragma GCC unroll 4
      for (int place = 0; place < size; ++place) order[place] = scalar(words[place].lanes[lane] & index_mask);
      const auto is_tie = [&](int at) { return (words[at].lanes[lane] ^ words[at + 1].lanes[lane]) <= index_mask; };
      if (has_ties[lane]) jobs_[lane].settle_ties(size, is_tie);
    }
  }

 private:
  struct Pair {
    uint16_t low, high;
  };
  struct Row {
    uint32_t lanes[kWordLanes];
  };

  // Keys count from the least, so that close ones, such as small integers, keep all their bits. The largest
  // word, which stands for NaN and padding, is taken as the one after the next largest.
  void write_words(const uint32_t* keys, int lane) {
    const int size = size_, index_bits = index_bits_;
    uint32_t least = UINT32_MAX, limit = 0;
    for (int a = 0; a < size; ++a) least = std::min(least, keys[a]), limit = std::max(limit, keys[a] + 1);
    const int dropped_bits = std::max(index_bits - __builtin_clz((limit - least) | 1), 0);
    uint32_t in_order[kMaxSize];
    for (int a = 0; a < size; ++a)
      in_order[a] = (((std::min(keys[a], limit) - least) >> dropped_bits) << index_bits) | a;
    Row* const words = words_.data();
#pragma GCC unroll 4
    for (int a = 0; a < size; ++a) words[a].lanes[lane] = scalar(in_order[a]);
  }

  int size_ = 0, index_bits_ = 0, count_ = 0;
  std::vector<Pair> pairs_;
  std::vector<Row, Aligned<Row>> words_;
  SortJob jobs_[kWordLanes];
};

// A radix sort from the lowest byte, for long rows.
inline void sort_by_digits(const SortJob& job, int size, std::vector<int32_t>& scratch) {
  constexpr int kDigits = 4, kValues = 256;
  uint32_t places[kDigits][kValues]{};
  const auto digit_of = [&](int a, int digit) { return uint8_t(job.keys[a] >> (8 * digit)); };
  for (int a = 0; a < size; ++a)
    for (int digit = 0; digit < kDigits; ++digit) ++places[digit][digit_of(a, digit)];
  scratch.resize(size);
  int32_t *from = job.order, *to = scratch.data();
  std::iota(from, from + size, 0);
  for (int digit = 0; digit < kDigits; ++digit, std::swap(from, to)) {
    std::exclusive_scan(places[digit], places[digit] + kValues, places[digit], 0u);
    for (int at = 0; at < size; ++at) to[places[digit][digit_of(from[at], digit)]++] = from[at];
  }
  if (job.tie_keys)
    job.settle_ties(size, [&](int at) { return job.keys[job.order[at]] == job.keys[job.order[at + 1]]; });
}

// `tie_keys` may be the keys themselves, to say that there are none.
inline void argsort_batch(int64_t count, int size, const Batched<uint32_t>& keys, const Batched<uint32_t>& tie_keys,
                          int32_t* orders) {
  const auto job = [&](int64_t item) {
    return SortJob{keys[item], tie_keys[item] == keys[item] ? nullptr : tie_keys[item], orders + item * size};
  };
  constexpr int kLongRow = 256;  // from which one row alone is not worth a network
  if (size > SortByNetwork::kMaxSize || (count == 1 && size >= kLongRow))
    return share_tasks(count, 1, [&](Tasks& tasks) {
      std::vector<int32_t> scratch;
      for (int64_t item; (item = tasks.take()) >= 0;) sort_by_digits(job(item), size, scratch);
    });
  share_tasks(count, std::max(2 * lists_per_block(size), kWordLanes), [&](Tasks& tasks) {
    static thread_local SortByNetwork thread_network;
    SortByNetwork& network = thread_network;
    network.prepare(size);
    for (int64_t item; (item = tasks.take()) >= 0;) network.add(job(item));
    network.flush();
  });
}

}  // namespace rcpsp
