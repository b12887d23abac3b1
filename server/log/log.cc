#include "server/log/log.h"

#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>
#include <boost/json/serialize.hpp>
#include <memory>
#include <string>

namespace lull {
namespace {

class MessageAsJson final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& event, const std::tm& /*time*/,
              spdlog::memory_buf_t& line) override {
    const std::string quoted =
        boost::json::serialize(std::string_view(event.payload.data(), event.payload.size()));
    line.append(quoted.data(), quoted.data() + quoted.size());
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<MessageAsJson>();
  }
};

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  return kLevels.at(static_cast<size_t>(level));
}

}  // namespace

void StartLogging(LogFormat format) {
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<MessageAsJson>('j').set_pattern(
      format == LogFormat::kJson ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":%j})"
                                 : "%Y-%m-%dT%H:%M:%S.%eZ %l %v");
  spdlog::set_default_logger(spdlog::stderr_logger_mt("lull"));
  spdlog::set_formatter(std::move(formatter));
}

void SetLogLevel(LogLevel level) { spdlog::set_level(ToSpdlog(level)); }

void Log(LogLevel level, fmt::string_view format, fmt::format_args arguments) {
  if (!spdlog::default_logger_raw()->should_log(ToSpdlog(level))) return;
  spdlog::default_logger_raw()->log(ToSpdlog(level), fmt::vformat(format, arguments));
}

}  // namespace lull
