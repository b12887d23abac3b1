#include "loadgen/closed_loop.h"

#include <vector>

namespace lull::loadgen {

Tally RunClosedLoop(Driver& driver, size_t connections, size_t depth, Source& source,
                    const KeepGoing& keep_going) {
  Tally tally;
  size_t in_flight = 0;
  const auto start = [&](Request& request) {
    if (!source.Next(request)) return;
    request.error.reset();
    request.began = Clock::now();
    if (!keep_going(tally, request.began)) return;
    driver.Send(request);
    ++in_flight;
  };

  std::vector<Request> requests(connections * depth);
  for (size_t i = 0; i < requests.size(); ++i) {
    requests[i].connection = i % connections;
    start(requests[i]);
  }
  std::vector<Request*> ended;
  while (in_flight > 0) {
    driver.Collect(ended);
    in_flight -= ended.size();
    for (Request* request : ended) {
      tally.Record(*request);
      start(*request);
    }
  }
  return tally;
}

}  // namespace lull::loadgen
