// The softmax over a changing set of activities, at a constant cost for each that joins or leaves.
//
// The total weight is kept by adding and subtracting. That loses digits as the total shrinks or grows, so once it
// has changed a thousandfold, everything is worked out afresh. The same step keeps the weights in range,
// however extreme the logits are.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "support/simd.h"

namespace rcpsp {

constexpr uint32_t kSlotsPerBlock = 16;

// The weight of an activity whose logit lies `gap` above the reference. A capped one forces a refresh before
// it is used.
inline double weight_for(double gap) {
  constexpr double kNegligible = -700, kOverwhelming = 300;
  return gap < kNegligible ? 0 : std::exp(std::min(gap, kOverwhelming));
}

// The logits, and the memory that a Softmax works in. There is a spare activity, which never joins.
struct SoftmaxTables {
  struct Activity {
    double logit, usual_weight;  // the usual reference is the top logit
    double joined_at, expected;  // the exposure when it joined; the sum of its chances up to then
    uint32_t slot;
  };

  double top = 0;
  std::vector<Activity> activities;
  std::vector<int32_t> members;             // by slot
  std::vector<double> weights, block_sums;  // by slot, and by block of slots. Weights past the members are 0

  // The logits must be finite. Those of activities that are not `real` are not used.
  template <class Real>
  void set_logits(const Real* logits, const bool* real, int size) {
    top = -HUGE_VAL;
    for (int a = 0; a < size; ++a) top = real[a] ? std::max<double>(top, logits[a]) : top;
    activities.assign(size + 1, {});
    for (int a = 0; a < size; ++a) activities[a] = {logits[a], weight_for(logits[a] - top), 0, 0, 0};
    members.resize(size + 1);
    block_sums.assign(size / kSlotsPerBlock + 1, 0);
    weights.assign(kSlotsPerBlock * block_sums.size(), 0);
  }
};

// The members for one list; in the end all must have left. kDraws keeps what `draw` needs, and kExpects fills in
// each activity's `expected`. It is meant to live in registers, so all of it is inline.
template <bool kDraws, bool kExpects>
class Softmax {
 public:
  RCPSP_INLINE explicit Softmax(SoftmaxTables& tables)
      : activities_(tables.activities.data()),
        members_(tables.members.data()),
        weights_(tables.weights.data()),
        block_sums_(tables.block_sums.data()),
        top_(tables.top),
        reference_(tables.top) {
    if (kExpects)
      for (auto& activity : tables.activities) activity.expected = 0;
  }

  RCPSP_INLINE bool empty() const { return count_ == 0; }

  // Whether an activity joins follows no pattern, so this writes to the next slot either way.
  RCPSP_INLINE void add_if(bool joins, size_t a) {
    auto& activity = activities_[a];
    const double weight = is_usual_ ? kept_if(joins, activity.usual_weight) : joins ? weight_of(a) : 0;
    total_ += weights_[count_] = weight;
    if (kExpects) activity.joined_at = exposure_;
    members_[activity.slot = count_] = a;
    count_ += joins;
  }

  // To be called before each choice.
  RCPSP_INLINE void settle() {
    if (__builtin_expect(!(least_total_ < total_ && total_ < most_total_), 0)) refresh();
    if (kExpects) exposure_ += 1 / total_;
  }

  // The member on which a number from [0, 1) falls.
  RCPSP_INLINE int draw(double uniform) {
    for (; (summed_blocks_ + 1) * kSlotsPerBlock < count_; ++summed_blocks_) {
      const double* const first = weights_ + summed_blocks_ * kSlotsPerBlock;
      block_sums_[summed_blocks_] = std::accumulate(first, first + kSlotsPerBlock, 0.0);
    }
    double left = uniform * total_;
    size_t block = 0;
    for (; (block + 1) * kSlotsPerBlock < count_ && left >= block_sums_[block]; ++block) left -= block_sums_[block];
    // First the pair of slots, then one of the two; neither by a branch.
    const double* const weights = weights_ + block * kSlotsPerBlock;
    double before[kSlotsPerBlock / 2] = {0}, sum = 0;
    size_t pair = 0;
#pragma GCC unroll 8
    for (size_t next = 1; next < kSlotsPerBlock / 2; ++next) {
      before[next] = sum += weights[2 * next - 2] + weights[2 * next - 1];
      pair += left >= sum;
    }
    const size_t slot = block * kSlotsPerBlock + 2 * pair + (left >= before[pair] + weights[2 * pair]);
    return members_[std::min(slot, count_ - 1)];
  }

  // Takes a member out, as the one chosen.
  RCPSP_INLINE void choose(size_t a) {
    // A logarithm for each total would cost more than all else, so they are multiplied while that is safe.
    constexpr double kLargeProduct = 1e150;
    auto& activity = activities_[a];
    log_weights_ += activity.logit - reference_;
    totals_ *= total_;
    if (__builtin_expect(totals_ > kLargeProduct || totals_ < 1 / kLargeProduct, 0))
      log_weights_ -= std::log(std::exchange(totals_, 1));

    const size_t slot = activity.slot, last = --count_;
    const double weight = weights_[slot], moved = weights_[last];
    total_ -= weight;
    if (kExpects) activity.expected += weight * (exposure_ - activity.joined_at);
    if (kDraws) {
      block_sums_[slot / kSlotsPerBlock] += moved - weight;
      summed_blocks_ = std::min(summed_blocks_, last / kSlotsPerBlock);
    }
    weights_[slot] = moved;
    weights_[last] = 0;
    activities_[members_[slot] = members_[last]].slot = slot;
  }

  // Of all the choices so far.
  RCPSP_INLINE double log_probability() const { return std::min(log_weights_ - std::log(totals_), 0.0); }

 private:
  static constexpr double kDrift = 1024, kFarBelowTop = 300;

  static RCPSP_INLINE double kept_if(bool wanted, double value) {
    const uint64_t bits = load<uint64_t>(&value) & -uint64_t(wanted);
    return load<double>(&bits);
  }

  RCPSP_INLINE double weight_of(size_t a) const {
    return is_usual_ ? activities_[a].usual_weight : weight_for(activities_[a].logit - reference_);
  }

  RCPSP_INLINE void refresh() {
    double best = -HUGE_VAL;
    for (size_t slot = 0; slot < count_; ++slot) {
      auto& activity = activities_[members_[slot]];
      best = std::max(best, activity.logit);
      if (kExpects) activity.expected += weights_[slot] * (exposure_ - std::exchange(activity.joined_at, 0));
    }
    is_usual_ = top_ - best < kFarBelowTop;
    reference_ = is_usual_ ? top_ : best;
    total_ = exposure_ = 0;
    summed_blocks_ = 0;
    for (size_t slot = 0; slot < count_; ++slot) total_ += weights_[slot] = weight_of(members_[slot]);
    least_total_ = total_ / kDrift;
    most_total_ = total_ * kDrift;
  }

  SoftmaxTables::Activity* const activities_;
  int32_t* const members_;
  double *const weights_, *const block_sums_;
  const double top_;
  double reference_;  // a weight is exp(logit - reference)
  bool is_usual_ = true;
  size_t count_ = 0, summed_blocks_ = 0;  // members; full blocks whose sums are up to date
  double total_ = 0, least_total_ = 0, most_total_ = 0;
  double exposure_ = 0;                  // the sum of 1 / total over the choices since the last refresh
  double log_weights_ = 0, totals_ = 1;  // a sum and a product over the choices
};

}  // namespace rcpsp
