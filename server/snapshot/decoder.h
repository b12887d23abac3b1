#pragma once

#include <cstdint>
#include <functional>
#include <istream>
#include <span>
#include <stdexcept>
#include <string_view>

#include "server/snapshot/format.h"
#include "server/store/item/value.h"

namespace lull::snapshot {

// The file can be read, but is not to be used. The message completes "the file".
class Unusable : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

struct Record {
  ItemHeader header;
  std::string_view key;
  // Of a collection, some elements for TakeElement(). Its dictionary's serial is the same each time
  // that the file is read.
  store::Value value;
};

struct Summary {
  Start start;
  End end;
};

struct Stretch {
  const Start& start;
  std::span<const Record> records;  // some or all of one block's
  double share;                     // of the file, that has been read
};

// Reads a whole file from its start, a block at a time. Each block is checked before it is passed
// on, but only a return vouches for the file. Whatever the file declares, this allocates at most
// its size and a fixed amount. Throws Unusable, or std::system_error.
Summary Decode(std::istream& file, const std::function<void(const Stretch&)>& visit);

}  // namespace lull::snapshot
