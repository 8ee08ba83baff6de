// Streams a WAV file through an export as an audio application would, and prints the events.
//
//     drumnet_host drumnet.pt take.wav [--realtime]

#include <ATen/Parallel.h>

#include <array>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>

#include "drumnet.hpp"
#include "ring.hpp"
#include "wav.h"

namespace {

constexpr std::size_t block_samples = 256;
constexpr std::chrono::milliseconds poll_interval{1};

// All that the two threads share.
struct Shared {
    Ring ring;
    std::atomic<std::size_t> dropped_samples{0};
    std::atomic<bool> stopped{false};
};

// The audio thread's whole job. It never waits, locks or allocates.
void audio_callback(std::span<const float> block, Shared& shared) {
    if (!shared.ring.push(block)) shared.dropped_samples += block.size();
}

// Stands in for the sound card's driver, at the pace of the audio or else as fast as the worker goes.
void play(wav_reader& file, Shared& shared, bool realtime) {
    std::array<float, block_samples> buffer;
    const auto start = std::chrono::steady_clock::now();
    std::chrono::duration<double> played{0};
    for (std::size_t count; !shared.stopped && (count = wav_read(&file, buffer.data(), buffer.size()));) {
        const std::span<const float> block(buffer.data(), count);
        played += std::chrono::duration<double>(static_cast<double>(block.size()) / file.sample_rate);
        if (realtime) std::this_thread::sleep_until(start + played);
        while (!realtime && shared.ring.room() < block.size() && !shared.stopped) std::this_thread::sleep_for(poll_interval);
        audio_callback(block, shared);
    }
    shared.stopped = true;
}

void print(const drumnet::Model& model, const std::vector<drumnet::Event>& events) {
    for (const auto& [time, kind, index, value, confidence, detail] : events) {
        if (kind == drumnet::Kind::hit)
            std::printf("%.4f\thit\t%s\t%.2f\n", time, model.drums().at(index).c_str(), value);
        else if (kind == drumnet::Kind::beat)
            std::printf("%.4f\tbeat\t%d/%d\t%.1f\n", time, index, detail, value);
        else
            std::printf("%.4f\tlost\n", time);
        std::fflush(stdout);
    }
}

// The worker polls, since waking it would take a system call in the audio callback.
void work(drumnet::Model& model, Shared& shared) {
    std::array<float, block_samples> buffer;
    while (true) {
        const bool stopped = shared.stopped;  // read first, or the last samples could slip in unheard
        if (const auto block = shared.ring.pop(buffer); !block.empty())
            print(model, model.process(block));
        else if (stopped)
            return print(model, model.flush());
        else
            std::this_thread::sleep_for(poll_interval);
    }
}

drumnet::Model load(const std::string& path) {
    try {
        return drumnet::Model(path);
    } catch (const std::exception&) {
        throw std::runtime_error(path + ": cannot be loaded; give a .pt file that `drumnet export` wrote");
    }
}

void stream(const std::string& model_path, const std::string& audio_path, bool realtime) {
    at::set_num_threads(1);  // a block is too small to share
    wav_reader file{};
    const std::unique_ptr<wav_reader, decltype(&wav_close)> closer(&file, wav_close);
    if (const char* fault = wav_open(&file, audio_path.c_str())) throw std::runtime_error(audio_path + ": " + fault);
    drumnet::Model model = load(model_path);
    if (file.sample_rate != model.sample_rate())
        throw std::runtime_error(audio_path + ": must be at the model's rate, " +
                                 std::to_string(model.sample_rate()) + " Hz");
    model.warm_up();

    const auto shared = std::make_unique<Shared>();
    std::thread audio([&] { play(file, *shared, realtime); });
    try {
        work(model, *shared);
    } catch (...) {
        shared->stopped = true;
        audio.join();
        throw;
    }
    audio.join();
    if (const std::size_t dropped = shared->dropped_samples)
        throw std::runtime_error("the worker fell behind, and missed " + std::to_string(dropped) + " samples");
}

}  // namespace

int main(int count, char** arguments) {
    const bool realtime = count == 4 && std::string(arguments[3]) == "--realtime";
    if (count != 3 && !realtime) {
        std::fputs("usage: drumnet_host MODEL.pt AUDIO.wav [--realtime]\n", stderr);
        return 2;
    }
    try {
        stream(arguments[1], arguments[2], realtime);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
