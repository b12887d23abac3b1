#include "client/cli/output.h"

#include <absl/strings/escaping.h>
#include <unistd.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <iomanip>
#include <iostream>
#include <string>

#include "common/printable.h"

namespace lull::cli {
namespace {

namespace json = boost::json;

// The parser checks UTF-8, which the serializer does not.
bool IsUtf8(std::string_view bytes) {
  json::error_code error;
  json::parse(json::serialize(json::string_view(bytes)), error);
  return !error;
}

// JSON may carry DEL and the controls U+0080 to U+009F unescaped, and terminals obey them.
std::string EscapeHighControls(std::string_view text) {
  std::string escaped;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool is_c1 = text[i] == '\xc2' && static_cast<unsigned char>(text[i + 1]) < 0xa0;
    if (is_c1) ++i;
    if (is_c1 || text[i] == '\x7f') {
      escaped += "\\u00" + absl::BytesToHexString({&text[i], 1});
    } else {
      escaped += text[i];
    }
  }
  return escaped;
}

void PrintRows(const json::object& object, const std::string& prefix) {
  constexpr int kNameWidth = 34;
  for (const auto& member : object) {
    const std::string name = prefix + std::string(member.key());
    const json::value& value = member.value();
    if (value.is_object()) {
      PrintRows(value.get_object(), name + ".");
    } else {
      std::cout << std::left << std::setw(kNameWidth) << name << ' '
                << (value.is_string() ? Printable(value.get_string()) : json::serialize(value))
                << '\n';
    }
  }
}

}  // namespace

void PrintBytes(std::string_view bytes, std::string_view terminator) {
  static const bool is_terminal = isatty(STDOUT_FILENO) != 0;
  if (is_terminal) {
    std::cout << Printable(bytes) << '\n';
  } else {
    std::cout << bytes << terminator;
  }
}

void PrintJson(const json::object& object) {
  std::cout << EscapeHighControls(json::serialize(object)) << '\n';
}

void PrintTable(const json::object& object) { PrintRows(object, ""); }

void AddBytes(json::object& object, std::string_view name, std::string_view bytes) {
  if (IsUtf8(bytes)) {
    object[name] = bytes;
  } else {
    object[std::string(name) + "_base64"] = absl::Base64Escape({bytes.data(), bytes.size()});
  }
}

}  // namespace lull::cli
