// Times steps of 784-128-128-10 at batch 128 through the C interface: `step sgd|amsgrad STEPS`.
#include <chrono>

#include "../../quotient-net/c/examples/tensor.hpp"

int main(int count, char **arguments) {
  require(count == 3, "two arguments");
  const bool is_sgd = std::string(arguments[1]) == "sgd";
  const int steps = std::stoi(arguments[2]);
  as_both_parties([&](Link &link) {
    QuotientSessionOptions how{};
    how.role = link.role;
    QuotientStream stream = link.stream();
    QuotientSession session;
    check(quotient_session_open(&how, &stream, &session));

    QuotientModelOptions options{};
    options.layers = "128FC-128FC";
    options.input[0] = options.input[1] = 28;
    options.input[2] = 1;
    options.input_max = 127;
    options.classes = 10;
    options.has_bias = true;
    options.optimizer = is_sgd ? QUOTIENT_SGD : QUOTIENT_AMSGRAD;
    options.rate = is_sgd ? 3 : 5;
    QuotientModel model;
    check(quotient_model_new(session, &options, &model));
    auto rows = Tensor<uint64_t>({128, 28, 28, 1}, 0, 127, Values(128 * 784)).shared_by(1, link);
    auto labels = Tensor<uint64_t>({128, 1, 1, 1}, 0, 9, Values(128)).shared_by(1, link);

    uint64_t before, after, rounds;
    check(quotient_session_traffic(session, &before, &rounds));
    auto started = std::chrono::steady_clock::now();
    for (int step = 0; step < steps; step++) check(quotient_step(session, model, rows.view(), labels.view(), 0));
    std::chrono::duration<double> time = std::chrono::steady_clock::now() - started;
    check(quotient_session_traffic(session, &after, &rounds));
    if (link.role == 1)
      std::printf("{\"steps\": %d, \"train_seconds\": %f, \"bytes\": %llu}\n", steps, time.count(),
                  static_cast<unsigned long long>(after - before));
    check(quotient_model_free(model));
    check(quotient_session_close(session));
  });
}
