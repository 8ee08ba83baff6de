// A queue of samples from one thread to one other, with no locks and no allocation.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <span>

class Ring {
public:
    // For the writer.
    std::size_t room() const {
        return capacity - (written_.load(std::memory_order_relaxed) - read_.load(std::memory_order_acquire));
    }

    // For the writer: add the whole block, or nothing if it doesn't fit.
    bool push(std::span<const float> block) {
        if (block.size() > room()) return false;
        std::size_t at = written_.load(std::memory_order_relaxed);
        for (const float sample : block) samples_[at++ % capacity] = sample;
        written_.store(at, std::memory_order_release);
        return true;
    }

    // For the reader: the start of `buffer`, filled with as many samples as are waiting.
    std::span<float> pop(std::span<float> buffer) {
        std::size_t at = read_.load(std::memory_order_relaxed);
        const auto block = buffer.first(std::min(buffer.size(), written_.load(std::memory_order_acquire) - at));
        for (float& sample : block) sample = samples_[at++ % capacity];
        read_.store(at, std::memory_order_release);
        return block;
    }

private:
    static constexpr std::size_t capacity = 1 << 16;  // a power of two, so the counters may wrap
    static_assert(std::atomic<std::size_t>::is_always_lock_free);

    std::array<float, capacity> samples_{};
    alignas(64) std::atomic<std::size_t> written_{0};  // each on a cache line of its own
    alignas(64) std::atomic<std::size_t> read_{0};
};
