#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace lull::store {

// Generates values like those that caches hold: JSON, HTML, log lines and binary records.
//
// Each kind has a format and a vocabulary of its own. So a short value shrinks little alone, much
// with a dictionary that was trained on its kind, and little with another kind's. Threads may share
// one of these.
class SampleValues {
 public:
  static constexpr size_t kKinds = 32;

  explicit SampleValues(uint64_t seed = 1) : seed_(seed) {
    Random random{seed};
    for (size_t kind = 0; kind < kKinds; ++kind) {
      Vocabulary& vocabulary = vocabularies_[kind];
      const Format& format = kFormats[kind % kFormats.size()];
      for (std::string& field : vocabulary.fields) {
        field.append(format.before_name).append(Word(random)).append("_").append(Word(random));
        field.append(format.after_name);
      }
      for (std::string& phrase : vocabulary.phrases) {
        phrase.append(Word(random)).append(" ").append(Word(random));
      }
    }
  }

  // Exactly `size` bytes, which depend only on the arguments and the seed. A shorter value is the
  // start of a longer one. Kinds are taken modulo kKinds.
  std::string Make(size_t kind, std::string_view key, uint64_t generation, size_t size) const {
    const Vocabulary& vocabulary = vocabularies_[kind % kKinds];
    const Format& format = kFormats[kind % kFormats.size()];
    Random random = RandomFor(key, generation);
    std::string value;
    value.reserve(size + 64);
    for (size_t field = 0; value.size() < size; ++field) {
      const uint64_t choice = random();
      value += vocabulary.fields[field % vocabulary.fields.size()];
      if (field % 6 == 0) {
        value += std::to_string(choice % 100'000'000);
      } else {
        value += vocabulary.phrases[choice % vocabulary.phrases.size()];
      }
      value += format.after_value;
    }
    value.resize(size);
    return value;
  }

  // Likewise, but it does not shrink.
  std::string Noise(std::string_view key, uint64_t generation, size_t size) const {
    Random random = RandomFor(key, generation);
    std::string value(size, '\0');
    for (char& byte : value) byte = static_cast<char>(random());
    return value;
  }

 private:
  // SplitMix64, since the standard engines are slow to seed.
  struct Random {
    uint64_t state;

    uint64_t operator()() {
      uint64_t bits = state += 0x9e3779b97f4a7c15;
      bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
      bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
      return bits ^ bits >> 31;
    }
  };

  struct Format {
    std::string_view before_name;
    std::string_view after_name;
    std::string_view after_value;
  };

  struct Vocabulary {
    std::array<std::string, 24> fields;
    std::array<std::string, 32> phrases;
  };

  static constexpr std::array<Format, 4> kFormats{{
      {"{\"", "\":\"", "\"},"},
      {"<li class=\"", "\">", "</li>\r\n"},
      {"", "=", " "},
      {"\x12", "\x1a\x80", {"\0\0\xff", 3}},
  }};

  static std::string Word(Random& random) {
    std::string word(4 + random() % 6, '\0');
    for (char& letter : word) letter = static_cast<char>('a' + random() % 26);
    return word;
  }

  Random RandomFor(std::string_view key, uint64_t generation) const {
    uint64_t state = Random{seed_}() ^ generation;
    for (const char byte : key) state = (state ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
    return {Random{state}() + generation};
  }

  uint64_t seed_;
  std::array<Vocabulary, kKinds> vocabularies_;
};

}  // namespace lull::store
