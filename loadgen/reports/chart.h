#pragma once

#include <cstddef>
#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

namespace lull::loadgen {

struct Point {
  double x;
  double y;
};

struct Series {
  std::string name;
  size_t colour = 0;  // the style sheet's class c0, c1 and so on
  bool is_dashed = false;
  std::vector<Point> points{};
};

struct Axis {
  enum class Scale : uint8_t {
    kLinear,   // from 0
    kLatency,  // logarithmic, of microseconds
    kNines,    // of percentiles: 90, 99 and 99.9 are evenly spaced
  };

  std::string title;
  Scale scale = Scale::kLinear;
};

struct Chart {
  std::string title;
  Axis x;
  Axis y;
  bool marks_points = false;
  std::vector<Series> series{};
};

// Writes an HTML figure with an inline SVG line chart and its legend.
void Draw(const Chart& chart, std::ostream& out);

}  // namespace lull::loadgen
