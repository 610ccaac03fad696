-- Prints one line of JSON. Given a status, it also counts the replies that have
-- another, which slows wrk down too much for a round that is timed.

wrong = 0
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  local want = tonumber(args[1])
  if want then
    response = function(status)
      if status ~= want then wrong = wrong + 1 end
    end
  end
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"micros":%d,"replies":%d,"bytes":%d,"p99":%d,"refused":%d,"broken":%d,"wrong":%d}',
    summary.duration, summary.requests, summary.bytes, latency:percentile(99), errors.status,
    errors.connect + errors.read + errors.write + errors.timeout, threads[1]:get("wrong")))
end
