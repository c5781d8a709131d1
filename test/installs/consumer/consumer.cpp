#include <iostream>

#include <gauss_bary_ros/msg/gaussian_mixture.hpp>

int main() {
  gauss_bary_ros::msg::GaussianMixture mixture;
  mixture.weights = {0.5};
  std::cout << gauss_bary_ros::msg::to_yaml(mixture, true);
}
