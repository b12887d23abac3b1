#pragma once

#include <boost/json/object.hpp>
#include <string_view>

namespace lull::cli {

// Prints bytes as they are, then `terminator`. A terminal gets them escaped, on a line of their
// own.
void PrintBytes(std::string_view bytes, std::string_view terminator);

// Prints one line of JSON.
void PrintJson(const boost::json::object& object);

// Prints each member as a line of name and value. Nested members get dotted names.
void PrintTable(const boost::json::object& object);

// JSON strings hold only UTF-8, so other bytes go in base64, under `name` + "_base64".
void AddBytes(boost::json::object& object, std::string_view name, std::string_view bytes);

}  // namespace lull::cli
