// A drumnet TorchScript export, behind an interface with no tensors in it. Needs C++20 and libtorch.
#pragma once

#include <torch/script.h>

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace drumnet {

enum class Kind { hit = 0, beat = 1, lost = 2 };

// A hit, a beat, or word that the pulse is lost. Fields are given for a hit; for a beat.
struct Event {
    double time;       // seconds from the stream's start to the stroke; to the beat, which may lie ahead
    Kind kind;
    int index;         // the drum's place in Model::drums(); the position in the bar, from 1
    float value;       // velocity, 0-1; tempo in beats a minute
    float confidence;  // 0-1
    int detail;        // MIDI note; beats in the bar
};

// One stream. Calls allocate memory, so make them on one worker thread, and never in the audio callback.
class Model {
public:
    // Throws a c10::Error if the file is not an export.
    explicit Model(const std::string& path) : module_(torch::jit::load(path)) {
        for (const auto& drum : module_.attr("drums").toListRef()) drums_.push_back(drum.toStringRef());
    }

    // A copy would share the stream's state.
    Model(Model&&) = default;
    Model& operator=(Model&&) = default;

    const std::vector<std::string>& drums() const { return drums_; }
    int sample_rate() const { return static_cast<int>(module_.attr("sample_rate").toInt()); }
    std::string version() const { return module_.attr("version").toStringRef(); }

    // The longest wait from a stroke to its hit.
    double delay_seconds() const { return module_.attr("delay_seconds").toDouble(); }

    // The new events, given any number of mono samples.
    std::vector<Event> process(std::span<const float> block) {
        return events(call("process", {torch::tensor(c10::ArrayRef<float>(block.data(), block.size()))}));
    }

    // The events still pending at the end of a stream.
    std::vector<Event> flush() { return events(call("flush")); }

    // Forget all audio; time starts again at 0. The controls stay.
    void reset() { call("reset"); }

    // The controls, as docs/embedding.md describes them. They throw for a value out of range.
    void set_sensitivity(int drum, double amount) { call("set_sensitivity", {drum, amount}); }
    void set_gate(double dbfs) { call("set_gate", {dbfs}); }
    void set_tempo_range(double low, double high) { call("set_tempo_range", {low, high}); }

    // Pay for the first calls, which compile the model and fill caches, before the audio starts.
    void warm_up() {
        std::vector<float> block(256);
        const int blocks_a_click = sample_rate() / 4 / static_cast<int>(block.size());
        for (int count = 0; count < 8 * blocks_a_click; ++count) {
            block[0] = count % blocks_a_click == 0 ? 0.5f : 0.0f;  // silence would not reach the code for events
            process(block);
        }
        reset();
    }

private:
    c10::IValue call(const std::string& method, std::vector<c10::IValue> arguments = {}) {
        // The optimiser would stall some calls for many blocks. Both settings belong to the calling thread.
        const torch::jit::GraphOptimizerEnabledGuard optimiser(false);
        const c10::InferenceMode inference;
        return module_.get_method(method)(std::move(arguments));
    }

    static std::vector<Event> events(const c10::IValue& returned) {
        const auto rows = returned.toTensor().accessor<double, 2>();
        std::vector<Event> found;
        for (int64_t at = 0; at < rows.size(0); ++at) {
            const auto row = rows[at];
            const auto kind = static_cast<Kind>(static_cast<int>(row[1]));
            if (kind < Kind::hit || kind > Kind::lost) continue;  // from a later version
            found.push_back({row[0], kind, static_cast<int>(row[2]), static_cast<float>(row[3]),
                             static_cast<float>(row[4]), static_cast<int>(row[5])});
        }
        return found;
    }

    torch::jit::Module module_;
    std::vector<std::string> drums_;
};

}  // namespace drumnet
