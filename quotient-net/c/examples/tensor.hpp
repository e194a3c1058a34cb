// Tensors of an MPC stack of our own, which shares and opens values without Quotient.
#pragma once

#include <array>
#include <random>
#include <type_traits>
#include <vector>

#include "link.hpp"

using Values = std::vector<int64_t>;

// One party's additive shares. `Word` is uint32_t or uint64_t.
template <typename Word> struct Tensor {
  std::vector<Word> words;
  QuotientShares form{};

  // Room for a result.
  explicit Tensor(size_t len) : words(len) {}

  // The values themselves.
  Tensor(std::array<size_t, 4> shape, int64_t min, int64_t max, const Values &values)
      : words(values.begin(), values.end()) {
    std::copy(shape.begin(), shape.end(), form.shape);
    form.min = min;
    form.max = max;
  }

  // As Quotient takes it.
  QuotientShares *view() {
    form.ring_bits = 8 * sizeof(Word);
    form.words = words.data();
    form.len = words.size();
    return &form;
  }

  // Shares of the values that party `owner` has here. It sends the peer a random mask, and keeps the rest.
  Tensor shared_by(uint32_t owner, const Link &link) const {
    std::random_device device;
    std::vector<Word> mask(words.size()), received(words.size());
    for (Word &word : mask) word = static_cast<Word>(uint64_t{device()} << 32 | device());
    link.swap(mask.data(), received.data(), sizeof(Word) * words.size());
    Tensor shares = *this;
    for (size_t at = 0; at < words.size(); at++)
      shares.words[at] = link.role == owner ? words[at] - mask[at] : received[at];
    return shares;
  }

  // Shows the values to both parties.
  Values opened(const Link &link) const {
    Tensor sum(words.size());
    link.swap(words.data(), sum.words.data(), sizeof(Word) * words.size());
    for (size_t at = 0; at < words.size(); at++) sum.words[at] += words[at];
    return sum.values();
  }

  Values values() const {
    Values all;
    for (Word word : words) all.push_back(static_cast<std::make_signed_t<Word>>(word));
    return all;
  }
};

// Room for each of a model's tensors, or of its gradients.
template <typename Word> struct Parameters {
  std::vector<Tensor<Word>> tensors;
  std::vector<QuotientShares> views;

  explicit Parameters(QuotientModel model) {
    size_t count;
    check(quotient_model_tensor_count(model, &count));
    views.resize(count);
    check(quotient_model_describe(model, views.data(), count));
    tensors.reserve(count);
    for (QuotientShares &view : views) view = *tensors.emplace_back(view.len).view();
  }
};
