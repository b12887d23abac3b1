#pragma once

#include <arpa/inet.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <iomanip>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "common/ascii.h"
#include "common/cpus.h"
#include "common/decimal.h"
#include "common/units.h"
#include "server/settings/spelling.h"

// The kinds of value that a setting can have. Each turns text into a value that is in range, or
// throws std::invalid_argument, and turns a value into TOML.

namespace lull::kinds {

[[noreturn]] inline void Expected(const std::string& what) {
  throw std::invalid_argument("expected " + what);
}

inline std::string Quoted(std::string_view text) {
  return (std::ostringstream() << std::quoted(text)).str();
}

template <typename T, T Min, T Max>
struct Integer {
  static constexpr std::string_view kPlaceholder = "N";
  static T Parse(std::string_view text) {
    const std::optional<T> value = ParseNumber(text, Min, Max);
    if (!value) {
      Expected("a whole number from " + Format(Min) + " to " + Format(Max));
    }
    return *value;
  }
  static std::string Format(T value) { return std::to_string(value); }
};

using Port = Integer<uint16_t, 0, 65535>;

struct OptionalPort {
  static constexpr std::string_view kPlaceholder = Port::kPlaceholder;
  static std::optional<uint16_t> Parse(std::string_view text) {
    if (CanonicalName(text) == "off") return std::nullopt;
    return Port::Parse(text);
  }
  static std::string Format(std::optional<uint16_t> port) {
    return port ? Port::Format(*port) : Quoted("off");
  }
};

template <size_t Min, size_t Max>
struct Size {
  static constexpr std::string_view kPlaceholder = "SIZE";
  static size_t Parse(std::string_view text) {
    const std::optional<size_t> bytes = ParseSize(text);
    if (!bytes) Expected("a size such as 512MiB or 1.5GiB");
    if (*bytes < Min || *bytes > Max) {
      Expected("a size from " + FormatSize(Min) + " to " + FormatSize(Max) + ", not " +
               FormatSize(*bytes));
    }
    return *bytes;
  }
  static std::string Format(size_t bytes) { return Quoted(FormatExactSize(bytes)); }
};

template <int64_t MinMs>
struct Timeout {
  static constexpr std::string_view kPlaceholder = "TIME";
  static constexpr std::chrono::hours kMax{24};
  static std::chrono::milliseconds Parse(std::string_view text) {
    const std::optional<std::chrono::milliseconds> time = ParseDuration(text);
    if (!time) Expected("a time with a unit, such as 5s or 250ms");
    if (*time > kMax) Expected("a time of at most " + FormatDuration(kMax));
    if (time->count() < MinMs) Expected("a time above 0");
    return *time;
  }
  static std::string Format(std::chrono::milliseconds time) { return Quoted(FormatDuration(time)); }
};

// The kernel takes whole seconds, and no more than 32,767.
struct Keepalive {
  static constexpr std::string_view kPlaceholder = "TIME";
  static constexpr std::chrono::hours kMax{9};
  static std::chrono::seconds Parse(std::string_view text) {
    const std::optional<std::chrono::milliseconds> time = ParseDuration(text);
    if (!time) Expected("a time with a unit, such as 300s or 5m, or 0 for none");
    const auto seconds = std::chrono::floor<std::chrono::seconds>(*time);
    if (seconds != *time || seconds > kMax) {
      Expected("whole seconds from 1s to " + FormatDuration(kMax) + ", or 0 for none");
    }
    return seconds;
  }
  static std::string Format(std::chrono::seconds time) { return Quoted(FormatDuration(time)); }
};

struct Address {
  static constexpr std::string_view kPlaceholder = "ADDRESS";
  static std::string Parse(std::string_view text) {
    std::string address(text == "localhost" ? "127.0.0.1" : text);
    in6_addr parsed{};
    const int family = address.find(':') == std::string::npos ? AF_INET : AF_INET6;
    if (address.find('\0') != std::string::npos ||
        inet_pton(family, address.c_str(), &parsed) != 1) {
      Expected("an IP address without a port, such as 127.0.0.1, 0.0.0.0 or ::1");
    }
    return address;
  }
  static std::string Format(const std::string& address) { return Quoted(address); }
};

// `Names` follows the order of the enumerators.
template <typename Enum, const auto& Names>
struct Choice {
  static constexpr std::string_view kPlaceholder = "NAME";
  static Enum Parse(std::string_view text) {
    const auto match = std::ranges::find(Names, CanonicalName(text));
    if (match != Names.end()) return static_cast<Enum>(match - Names.begin());
    std::string choices(Names.front());
    for (size_t i = 1; i < Names.size(); ++i) {
      choices.append(i + 1 == Names.size() ? " or " : ", ").append(Names[i]);
    }
    Expected(choices);
  }
  static std::string Format(Enum value) { return Quoted(Names.at(static_cast<size_t>(value))); }
};

struct Switch {
  static constexpr std::string_view kPlaceholder{};
  static bool Parse(std::string_view text) {
    const std::string word = CanonicalName(text);
    if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
    if (word == "false" || word == "no" || word == "off" || word == "0") return false;
    Expected("true or false");
  }
  static std::string Format(bool on) { return on ? "true" : "false"; }
};

template <size_t MaxBytes = 4000>
struct Path {
  static constexpr std::string_view kPlaceholder = "FILE";
  static std::string Parse(std::string_view text) {
    const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
    if (text.size() > MaxBytes || std::ranges::any_of(text, is_control)) {
      Expected("a path of up to " + std::to_string(MaxBytes) + " bytes, on one line");
    }
    return std::string(text);
  }
  static std::string Format(const std::string& path) { return Quoted(path); }
};

// As taskset takes them: "0-3,8".
template <size_t MaxCount>
struct Cpus {
  using Number = Integer<unsigned, 0, CPU_SETSIZE - 1>;

  static constexpr std::string_view kPlaceholder = MaxCount == 1 ? "N" : "LIST";
  static std::vector<unsigned> Parse(std::string_view text) {
    std::vector<unsigned> cpus;
    std::istringstream ranges{std::string(text)};
    for (std::string range; std::getline(ranges, range, ',');) {
      const unsigned first = Number::Parse(Trim(range.substr(0, range.find('-'))));
      const unsigned last = Number::Parse(Trim(range.substr(range.find('-') + 1)));
      if (last < first) Expected("a range from low to high, such as 0-3");
      for (unsigned cpu = first; cpu <= last; ++cpu) {
        if (!MayRunOn(cpu))
          Expected("CPUs that this process may use, unlike " + Number::Format(cpu));
        cpus.push_back(cpu);
      }
      if (cpus.size() > MaxCount) Expected("no more than " + std::to_string(MaxCount) + " of them");
    }
    return cpus;
  }
  static std::string Format(const std::vector<unsigned>& cpus) {
    std::string list;
    for (const unsigned cpu : cpus)
      list.append(list.empty() ? "" : ",").append(Number::Format(cpu));
    return Quoted(list);
  }
};

}  // namespace lull::kinds
