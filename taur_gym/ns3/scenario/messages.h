// What the scenario and Python tell each other. messages.py is the other side.
//
// Python sends the SINR of the lead-in and of one more TTI. From then on the scenario sends a
// Report for each user, and Python answers with each user's shares and the next frame's SINR.

#pragma once

#include <array>
#include <cstdint>

namespace taur {

// A TTI lasts 1 ms. A sub-band is a group of two resource blocks, the least that can be granted.
constexpr int kResourceBlocks = 25;
constexpr int kBlocksPerSubband = 2;
constexpr int kSubbands = kResourceBlocks / kBlocksPerSubband;

template <class T>
using PerSubband = std::array<T, kSubbands>;

// What happened to a user since the last report.
struct Counts {
    int32_t sent_bytes = 0;  // of new blocks, counted when they are granted
    int32_t delivered_bytes = 0;
    int32_t transmissions = 0;
    int32_t failed_transmissions = 0;
    PerSubband<int32_t> granted_ttis{};
};

// The latest CQI that the base station has from a user.
struct Cqi {
    int32_t wideband = 0;
    PerSubband<int32_t> subband{};
};

struct Report {
    Counts counts;
    Cqi cqi;
};

}  // namespace taur
