# With --denoise, what parts the noise from one source, or from all together before a method that has no
# model of noise.
denoiser: {method: noisy}
