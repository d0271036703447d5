// An instance's arrays, as they arrive. They may be traced values, so nothing in them is trusted.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <string_view>

namespace rcpsp {

constexpr int32_t kInvalid = std::numeric_limits<int32_t>::max();
constexpr int64_t kMaxTotalDuration = 2'000'000'000;  // as in limits.py
constexpr int kMaxActivities = 65'535;                // they are stored as uint16
constexpr int kMaxResources = 256;                    // as in limits.py

struct Arrays {
  int size = 0, resources = 0;
  const int32_t* durations = nullptr;          // [size]
  const int32_t* demands = nullptr;            // [size, resources]
  const int32_t* capacities = nullptr;         // [resources]
  const uint32_t* predecessor_bits = nullptr;  // [size, ceil(size / 32)]

  enum Part { kDurations, kDemands, kCapacities, kPrecedences, kParts };

  std::array<std::string_view, kParts> bytes() const {
    const auto of = [](const void* words, size_t count) {
      return std::string_view(static_cast<const char*>(words), 4 * count);
    };
    const size_t rows = size;
    return {of(durations, rows), of(demands, rows * resources), of(capacities, resources),
            of(predecessor_bits, rows * ((rows + 31) / 32))};
  }
};

}  // namespace rcpsp
