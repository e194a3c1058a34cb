// Two processes share values additively by themselves, and have Quotient multiply them, take a ReLU and
// train a network. Each checks every result.
#include "tensor.hpp"

// Both make the same numbers, so that both can check. Each tensor is still shared by only one.
static Values made_up(size_t count, int64_t least, int64_t most) {
  static std::mt19937 numbers(7);
  Values values(count);
  for (int64_t &value : values) value = least + static_cast<int64_t>(numbers() % (most - least + 1));
  return values;
}

template <typename Word> static void dense_layer(QuotientSession session, const Link &link) {
  const size_t rows = 4, inputs = 50, outputs = 6;
  const uint32_t shift = 8;
  Values x = made_up(rows * inputs, -1000, 1000), w = made_up(outputs * inputs, -256, 256);
  auto x_shares = Tensor<Word>({rows, 1, 1, inputs}, -1000, 1000, x).shared_by(1, link);
  auto w_shares = Tensor<Word>({outputs, 1, 1, inputs}, -256, 256, w).shared_by(2, link);

  Tensor<Word> product(rows * outputs), relu(rows * outputs);
  check(quotient_product(session, x_shares.view(), w_shares.view(), shift, product.view()));
  check(quotient_relu(session, product.view(), relu.view()));

  Values due_product, due_relu;
  for (size_t at = 0; at < rows * outputs; at++) {
    int64_t sum = 0;
    for (size_t term = 0; term < inputs; term++)
      sum += x[at / outputs * inputs + term] * w[at % outputs * inputs + term];
    due_product.push_back(sum >> shift);
    due_relu.push_back(std::max<int64_t>(sum >> shift, 0));
  }
  require(product.opened(link) == due_product, "the product");
  require(relu.opened(link) == due_relu, "the ReLU");
}

static void training_step(QuotientSession session, const Link &link) {
  const size_t count = 8, inputs = 5;
  QuotientModelOptions options{};
  options.layers = "6FC";
  options.input[0] = options.input[1] = 1;
  options.input[2] = inputs;
  options.input_min = -127;
  options.input_max = 127;
  options.classes = 2;
  options.has_bias = true;
  options.optimizer = QUOTIENT_SGD;
  options.rate = 3;
  QuotientModel model;
  QuotientClearModel twin;
  check(quotient_model_new(session, &options, &model));
  check(quotient_clear_new(&options, &twin));

  Tensor<uint64_t> rows({count, 1, 1, inputs}, -127, 127, made_up(count * inputs, -127, 127));
  Tensor<uint64_t> labels({count, 1, 1, 1}, 0, 1, made_up(count, 0, 1));
  auto row_shares = rows.shared_by(1, link), label_shares = labels.shared_by(2, link);
  Parameters<uint64_t> before(model), due(model), trained(model);
  const size_t tensors = due.views.size();
  check(quotient_clear_weights(twin, before.views.data(), tensors));
  check(quotient_clear_step(twin, rows.view(), labels.view(), 0));
  check(quotient_clear_weights(twin, due.views.data(), tensors));
  require(due.tensors[0].words != before.tensors[0].words, "a step that changes the weights");

  check(quotient_step(session, model, row_shares.view(), label_shares.view(), 0));
  check(quotient_model_weights(session, model, trained.views.data(), tensors));
  for (size_t at = 0; at < tensors; at++)
    require(trained.tensors[at].opened(link) == due.tensors[at].values(), "the trained weights");

  Tensor<uint64_t> scores(2 * count), due_scores(2 * count);
  check(quotient_predict(session, model, row_shares.view(), true, scores.view()));
  check(quotient_clear_predict(twin, rows.view(), true, due_scores.view()));
  require(scores.opened(link) == due_scores.values(), "the scores");
  check(quotient_model_free(model));
  check(quotient_clear_free(twin));
}

int main() {
  as_both_parties([](Link &link) {
    QuotientSessionOptions options{};
    options.role = link.role;
    QuotientStream stream = link.stream();
    QuotientSession session;
    check(quotient_session_open(&options, &stream, &session));
    dense_layer<uint32_t>(session, link);
    dense_layer<uint64_t>(session, link);
    training_step(session, link);
    check(quotient_session_close(session));
  });
  std::puts("The product, the ReLU and the training step are exact.");
}
