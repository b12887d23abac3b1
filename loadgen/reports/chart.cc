#include "loadgen/reports/chart.h"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "loadgen/measures/figures.h"

#include "loadgen/reports/html.h"

namespace lull::loadgen {
namespace {

// The drawing, and the edges of the plot within it.
constexpr int kWidth = 560;
constexpr int kHeight = 320;
constexpr int kLeft = 74;
constexpr int kRight = 528;
constexpr int kTop = 12;
constexpr int kBottom = 274;

std::string Short(double number, const char* unit) {
  return (std::ostringstream() << number << unit).str();
}

// Lays the values of one axis out between two pixels, with ticks at round numbers.
class Ruler {
 public:
  Ruler(const Chart& chart, Axis::Scale scale, double Point::*coordinate, int from, int to)
      : scale_(scale), from_(from), to_(to) {
    std::vector<double> places;
    for (const Series& series : chart.series) {
      for (const Point& point : series.points) places.push_back(Place(point.*coordinate));
    }
    if (places.empty()) return;
    const auto [least, most] = std::ranges::minmax(places);
    if (scale == Axis::Scale::kLatency) first_ = std::floor(least);
    if (scale == Axis::Scale::kLinear && most > 0) {
      const double decade = std::pow(10, std::floor(std::log10(most)));
      step_ = most > 5 * decade ? 2 * decade : most > 2 * decade ? decade : decade / 2;
    }
    steps_ = std::max(1, static_cast<int>(std::ceil((most - first_) / step_ - 1e-6)));
  }

  int steps() const { return steps_; }
  std::string Pixel(double value) const { return TickPixel((Place(value) - first_) / step_); }
  std::string TickPixel(double tick) const {
    return Fixed(from_ + (to_ - from_) * tick / steps_, 1);
  }

  std::string TickLabel(int tick) const {
    const double place = first_ + tick * step_;
    if (scale_ == Axis::Scale::kNines) return Short(100 - std::pow(10, 2 - place), "%");
    if (scale_ == Axis::Scale::kLinear) return WithUnit(place, "", "k", "M");
    return WithUnit(std::pow(10, place), " µs", " ms", " s");
  }

 private:
  static std::string WithUnit(double number, const char* ones, const char* thousands,
                              const char* millions) {
    if (number >= 1e6) return Short(number / 1e6, millions);
    return number >= 1e3 ? Short(number / 1e3, thousands) : Short(number, ones);
  }

  double Place(double value) const {
    if (scale_ == Axis::Scale::kLinear) return value;
    if (scale_ == Axis::Scale::kNines) return 2 - std::log10(100 - value);
    return std::log10(std::max(value, 1.0));
  }

  Axis::Scale scale_;
  int from_;
  int to_;
  double first_ = 0;
  double step_ = 1;
  int steps_ = 1;
};

void DrawAxes(const Chart& chart, const Ruler& x, const Ruler& y, std::ostream& out) {
  for (int tick = 0; tick <= x.steps(); ++tick) {
    out << "<path class='grid' d='M" << x.TickPixel(tick) << ' ' << kTop << 'V' << kBottom
        << "'/><text x='" << x.TickPixel(tick) << "' y='" << kBottom + 18 << "'>"
        << x.TickLabel(tick) << "</text>\n";
  }
  for (int tick = 0; tick <= y.steps(); ++tick) {
    out << "<path class='grid' d='M" << kLeft << ' ' << y.TickPixel(tick) << 'H' << kRight
        << "'/><text class='end' dy='4' x='" << kLeft - 6 << "' y='" << y.TickPixel(tick) << "'>"
        << y.TickLabel(tick) << "</text>\n";
  }
  out << "<text x='" << (kLeft + kRight) / 2 << "' y='" << kHeight - 6 << "'>"
      << EscapeHtml(chart.x.title) << "</text><text transform='translate(14 "
      << (kTop + kBottom) / 2 << ") rotate(-90)'>" << EscapeHtml(chart.y.title) << "</text>\n";
}

std::string ClassOf(const Series& series) {
  return std::string("c").append(std::to_string(series.colour)) +
         (series.is_dashed ? " dashed" : "");
}

}  // namespace

void Draw(const Chart& chart, std::ostream& out) {
  const Ruler x(chart, chart.x.scale, &Point::x, kLeft, kRight);
  const Ruler y(chart, chart.y.scale, &Point::y, kBottom, kTop);
  const std::string title = EscapeHtml(chart.title);
  out << "<figure><figcaption>" << title << "</figcaption><svg role='img' aria-label='" << title
      << "' viewBox='0 0 " << kWidth << ' ' << kHeight << "'>\n";
  DrawAxes(chart, x, y, out);
  for (const Series& series : chart.series) {
    out << "<g class='" << ClassOf(series) << "'><polyline points='";
    for (const Point& point : series.points)
      out << x.Pixel(point.x) << ',' << y.Pixel(point.y) << ' ';
    out << "'/>";
    if (chart.marks_points || series.points.size() == 1) {
      for (const Point& point : series.points) {
        out << "<circle r='3.5' cx='" << x.Pixel(point.x) << "' cy='" << y.Pixel(point.y) << "'/>";
      }
    }
    out << "</g>\n";
  }
  out << "</svg><ul class='legend'>";
  for (const Series& series : chart.series) {
    if (series.points.empty()) continue;
    out << "<li><i class='" << ClassOf(series) << "'></i>" << EscapeHtml(series.name) << "</li>";
  }
  out << "</ul></figure>\n";
}

}  // namespace lull::loadgen
