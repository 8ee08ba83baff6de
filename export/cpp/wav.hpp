// Just enough of WAV for an example that needs no other library: 16-, 24- and 32-bit PCM, and float.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <span>
#include <stdexcept>
#include <string>

class WavReader {
public:
    explicit WavReader(const std::string& path) : file_(path, std::ios::binary) {
        if (!file_) throw std::runtime_error(path + ": cannot be opened");
        if (!(tag() == "RIFF" && file_.ignore(4) && tag() == "WAVE" && find_samples()))
            throw std::runtime_error(path + ": is not a WAV file of 16-, 24- or 32-bit PCM, or of float");
    }

    int sample_rate() const { return static_cast<int>(sample_rate_); }

    // The start of `buffer`, filled with the next samples in mono. It is empty at the end of the file.
    std::span<float> read(std::span<float> buffer) {
        std::size_t count = 0;
        for (; count < buffer.size() && frames_left_ > 0; ++count, --frames_left_) {
            float sum = 0;
            for (unsigned channel = 0; channel < channels_; ++channel) sum += sample();
            if (!file_) break;
            buffer[count] = sum / static_cast<float>(channels_);
        }
        return buffer.first(count);
    }

private:
    static constexpr unsigned pcm = 1, floating = 3, extensible = 0xFFFE;

    bool find_samples() {
        while (file_) {
            const std::string name = tag();
            const std::uint32_t size = number(4);
            if (name == "data") {
                const bool known = encoding_ == pcm ? bytes_ >= 2 && bytes_ <= 4 : encoding_ == floating && bytes_ == 4;
                if (!known || channels_ == 0) return false;
                frames_left_ = size / (channels_ * bytes_);
                return true;
            }
            const auto next = file_.tellg() + std::streamoff{size} + std::streamoff{size % 2};
            if (name == "fmt ") read_format();
            file_.seekg(next);
        }
        return false;
    }

    void read_format() {
        encoding_ = number(2);
        channels_ = number(2);
        sample_rate_ = number(4);
        file_.ignore(6);
        bytes_ = number(2) / 8;
        if (encoding_ == extensible && file_.ignore(8)) encoding_ = number(2);
    }

    float sample() {
        const std::uint32_t bits = number(bytes_) << (32 - 8 * bytes_);
        if (encoding_ == floating) return std::bit_cast<float>(bits);
        return static_cast<float>(std::bit_cast<std::int32_t>(bits)) / 2147483648.0f;
    }

    std::string tag() {
        std::string name(4, '\0');
        file_.read(name.data(), 4);
        return name;
    }

    std::uint32_t number(unsigned bytes) {
        std::uint32_t value = 0;
        for (unsigned at = 0; at < bytes; ++at) value |= static_cast<std::uint32_t>(file_.get() & 0xFF) << 8 * at;
        return value;
    }

    std::ifstream file_;
    std::uint32_t encoding_ = 0, channels_ = 0, sample_rate_ = 0, bytes_ = 0, frames_left_ = 0;
};
