#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "server/store/codec/compressor.h"
#include "server/store/codec/training.h"
#include "tests/snapshot/hand_made_file.h"

// Dictionaries and compressed values for a HandMadeFile.

namespace lull::snapshot {

// version-3.snapshot holds these, so they never change.
inline std::string Profile(size_t number) {
  const std::string id = std::to_string(number);
  return R"({"id":)" + id + R"(,"name":"user )" + id + R"(","email":"user)" + id +
         R"(@example.com","roles":["reader","writer"],"active":true,"theme":"dark"})";
}

inline constexpr size_t kProfileDictionarySize = 512;

inline const std::string& ProfileDictionary() {
  static const std::string kContent = [] {
    std::string samples;
    std::vector<size_t> sizes;
    for (size_t number = 0; number < 200; ++number) {
      samples += Profile(number);
      sizes.push_back(Profile(number).size());
    }
    return store::Train(samples, sizes, kProfileDictionarySize);
  }();
  return kContent;
}

// As it is stored. Any number but kNoDictionary stands for ProfileDictionary().
inline std::string RawCompressed(const std::string& value, store::DictionaryNumber number) {
  const store::CompressionDictionary dictionary(ProfileDictionary(), kProfileDictionarySize,
                                                number);
  store::Compressor compressor({value.size(), kProfileDictionarySize});
  const auto compressed =
      compressor.Compress(value, number == store::kNoDictionary ? nullptr : &dictionary);
  return compressed ? std::string(compressed->stored()) : "";
}

inline std::string RawCompressedRecord(const std::string& key, const std::string& stored) {
  return RawRecord(store::Type::kString, ItemHeader::kCompressed, key, stored);
}

// The body of its block.
inline std::string RawDictionary(uint8_t number, const std::string& content = ProfileDictionary()) {
  return Raw(U8(number)) + content;
}

}  // namespace lull::snapshot
