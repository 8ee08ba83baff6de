// Sets each control through the wrapper, and prints the events of raw samples on its standard input.

#include <cstdio>

#include "drumnet.hpp"

int main(int, char** arguments) {
    std::vector<float> audio(1 << 20);
    audio.resize(std::fread(audio.data(), sizeof(float), audio.size(), stdin));
    drumnet::Model model(arguments[1]);
    model.set_gate(0);
    if (!model.process(audio).empty()) return 1;
    model.reset();
    model.set_gate(-200);
    model.set_sensitivity(1, -1);
    model.set_tempo_range(200, 260);
    try {
        model.set_sensitivity(0, 2);
        return 2;
    } catch (const std::exception&) {
    }
    for (const auto& events : {model.process(audio), model.flush()}) {
        for (const auto& [time, kind, index, value, confidence, detail] : events) {
            if (kind == drumnet::Kind::hit) std::printf("%f\thit\t%s\t%f\n", time, model.drums()[index].c_str(), value);
            if (kind == drumnet::Kind::beat) std::printf("%f\tbeat\t%d/%d\t%f\n", time, index, detail, value);
        }
    }
}
